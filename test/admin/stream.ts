import { get } from 'node:http';
import { createInterface } from 'node:readline';
import { ADMIN_TOKEN, type Deployment } from '@partyline/testkit';

export interface EventStream {
  // biome-ignore lint/suspicious/noExplicitAny: a test asserts on whatever came
  events: any[];
  ended: Promise<unknown>;
  close(): void;
}

/** Resolves once a stream of the admin API has begun. */
export function watch(deployment: Deployment, path: string, token = ADMIN_TOKEN): Promise<EventStream> {
  const url = `http://127.0.0.1:${deployment.port('admin')}/api/v1${path}`;
  return new Promise((resolve, reject) => {
    get(url, { headers: { authorization: `Bearer ${token}` } }, (response) => {
      if (response.statusCode !== 200) return reject(new Error(`${path} gave ${response.statusCode}`));
      const events: unknown[] = [];
      createInterface({ input: response })
        .on('line', (line) => line.startsWith('data: ') && events.push(JSON.parse(line.slice(6))))
        .on('error', () => {});
      resolve({ events, ended: new Promise((ended) => response.on('close', ended)), close: () => response.destroy() });
    }).on('error', reject);
  });
}
