// A process reports its state in two ways: over HTTP to probes and Prometheus, and over the bus to the admin API.

import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { hostname } from 'node:os';
import { processes, REPORT_EVERY_MS } from '@partyline/model';
import { packageVersion } from './package-root.ts';
import { openPort } from './ports.ts';
import type { Runtime } from './runtime.ts';

interface PageResponse {
  status: number;
  type: string;
  body: string;
}

const json = (status: number, body: unknown): PageResponse => ({
  status,
  type: 'application/json',
  body: JSON.stringify(body),
});

/** The pages that every process serves without a token, by path. */
export const monitoringPages = new Map<string, (runtime: Runtime) => Promise<PageResponse>>([
  [
    '/healthz',
    async ({ health: { fatalReason: reason } }) =>
      reason ? json(503, { ok: false, reason }) : json(200, { ok: true }),
  ],
  [
    '/readyz',
    async ({ health }) => {
      const report = await health.report();
      return json(report.ok ? 200 : 503, report);
    },
  ],
  [
    '/metrics',
    async ({ metrics }) => {
      // The import is late, so that a process that nobody scrapes does not watch its event loop and garbage collector.
      const { exposition } = await import('./prometheus.ts');
      return { status: 200, type: 'text/plain; version=0.0.4; charset=utf-8', body: await exposition(metrics) };
    },
  ],
]);

/** Serves the monitoring pages on `healthPort`, in a process that has no admin API to serve them. */
export async function serveMonitoringPages(runtime: Runtime, host: string): Promise<void> {
  const server = createServer(async (request, response) => {
    const page = monitoringPages.get(request.url?.split('?')[0] ?? '');
    const { status, type, body } = (await page?.(runtime)) ?? json(404, { ok: false });
    response.writeHead(status, { 'content-type': type }).end(body);
  });
  const port = runtime.settings.healthPort;
  await openPort({ host, port, setting: 'healthPort' }, () => once(server.listen(port, host), 'listening'));
  runtime.onStop(() => server.close().closeAllConnections());
  const hint = 'GET /readyz or /metrics';
  runtime.endpoints.push({ name: 'health', host, port: (server.address() as AddressInfo).port, hint });
}

/** Publishes this process's health and metrics at intervals. Resolves once the first report has gone out. */
export async function reportRegularly(runtime: Runtime, services: string[]): Promise<void> {
  const { bus, endpoints, health, metrics } = runtime;
  const id = randomUUID();
  const identity = { id, hostname: hostname(), pid: process.pid, version: packageVersion(), services, endpoints };
  const startedAt = Math.round(performance.timeOrigin);
  const report = async (): Promise<void> => {
    const { checks } = await health.report();
    const current = { checks, uptimeMs: performance.now(), memoryBytes: process.memoryUsage.rss() };
    bus.publish(processes.reports, { ...identity, startedAt, ...current, readings: metrics.read() });
  };
  runtime.onStop(() => bus.publish(processes.stopped, { id }));
  runtime.every(REPORT_EVERY_MS, 'reporting to the admin API', report);
  await report();
}
