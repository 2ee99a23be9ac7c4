// The built command in a process of its own, for tests that signal it or read its log.

import {
  type Child,
  Deployment,
  MIGRATED,
  preparedFolder,
  runPartyline,
  scratchDatabase,
  spawnServer,
  type TestSettings,
} from '@partyline/testkit';
import { expect, onTestFinished } from 'vitest';

export type Server = Deployment & { child: Child };

async function withDefaults(settings: TestSettings): Promise<TestSettings> {
  return {
    data: preparedFolder(),
    ...settings,
    databaseUrl: settings.databaseUrl ?? (await scratchDatabase(MIGRATED)),
  };
}

/** The server is stopped when the test ends. `node` is the command that runs it. */
export async function serve(settings: TestSettings = {}, args: string[] = [], node?: string[]): Promise<Server> {
  const { child, ports } = await spawnServer(args, await withDefaults(settings), node);
  onTestFinished(async () => void (await child.stop()));
  return Object.assign(new Deployment([ports], ports.admin), { child });
}

/** Returns the one line with which start-up fails. */
export async function refusalToStart(settings: TestSettings): Promise<string> {
  const child = runPartyline(['serve'], await withDefaults(settings));
  onTestFinished(async () => void (await child.stop()));
  const [line] = await child.printed(/^partyline: .*|Partyline is ready/m);
  expect(line).toMatch(/^partyline: /);
  expect(await child.exited).toBe(1);
  return line;
}

export function probe(server: Deployment, path: string): Promise<Response> {
  return fetch(`http://127.0.0.1:${server.port('admin')}${path}`);
}
