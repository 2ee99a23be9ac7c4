import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import type { Runtime } from './runtime.ts';
import { listenError } from './startup-error.ts';

export interface HealthReport {
  ok: boolean;
  checks: Record<string, boolean>;
}

/** Whether this process can do its work right now. */
export class Health {
  readonly #checks = new Map<string, () => unknown>();

  /** A check fails by returning false or by throwing. */
  add(name: string, check: () => unknown): void {
    this.#checks.set(name, check);
  }

  async report(): Promise<HealthReport> {
    const results = await Promise.all(
      [...this.#checks].map(async ([name, check]): Promise<[string, boolean]> => {
        try {
          return [name, (await check()) !== false];
        } catch {
          return [name, false];
        }
      }),
    );
    return { ok: results.every(([, ok]) => ok), checks: Object.fromEntries(results) };
  }
}

/** `/healthz` and `/readyz`, for a process that has no admin API to answer them. */
export async function serveHealth(runtime: Runtime, host: string): Promise<void> {
  const server = createServer(async (request, response) => {
    const path = request.url?.split('?')[0];
    const report = path === '/readyz' ? await runtime.health.report() : { ok: path === '/healthz' };
    const status = report.ok ? 200 : path === '/readyz' ? 503 : 404;
    response.writeHead(status, { 'content-type': 'application/json' }).end(JSON.stringify(report));
  });
  const port = runtime.settings.healthPort;
  await once(server.listen(port, host), 'listening').catch((error) => {
    throw listenError(error, host, port, 'healthPort');
  });
  runtime.onStop(() => server.close().closeAllConnections());
  runtime.endpoints.push({ name: 'health', host, port: (server.address() as AddressInfo).port, hint: 'GET /readyz' });
}
