// A fixture is a server's data folder, a backup in place of its database, and what that server showed.

import { cpSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { packagePath } from '@partyline/runtime';
import { runPartyline, Stack, scratchDatabase, scratchFolder, type TestSettings } from '@partyline/testkit';
import { observe } from './observe.ts';
import { populate } from './populate.ts';

export const FIXTURES = packagePath('test', 'stored', 'fixtures');

const OWN_SECRET = { secret: undefined };

async function run(args: string[], settings: TestSettings): Promise<void> {
  const child = runPartyline(args, { ...OWN_SECRET, ...settings });
  if ((await child.exited) !== 0) throw new Error(child.stderr);
}

export async function makeFixture(folder: string): Promise<void> {
  const settings = { ...OWN_SECRET, data: scratchFolder(), databaseUrl: await scratchDatabase() };
  const stack = await Stack.start(settings);
  try {
    const token = await populate(stack);
    // Without the certificate, whose key has no place in a repository.
    const data = join(folder, 'data');
    mkdirSync(folder, { recursive: true });
    cpSync(settings.data, data, { recursive: true, filter: (path) => !path.endsWith('.pem') });
    await run(['backup', join(folder, 'backup.tar')], { ...settings, data });
    writeFileSync(
      join(folder, 'seen.json'),
      `${JSON.stringify({ token, seen: await observe(stack, token) }, null, 2)}\n`,
    );
  } finally {
    await stack.stop();
  }
}

/** What the fixture's server showed then, and what today's shows. */
export async function reopenFixture(folder: string): Promise<{ before: object; now: object }> {
  const { token, seen } = JSON.parse(readFileSync(join(folder, 'seen.json'), 'utf8'));
  const databaseUrl = await scratchDatabase();
  await run(['restore', join(folder, 'backup.tar')], { databaseUrl, data: scratchFolder() });
  // Not the folder that the restore filled, which is in today's layout.
  const data = scratchFolder();
  cpSync(join(folder, 'data'), data, { recursive: true });
  const stack = await Stack.start({ ...OWN_SECRET, data, databaseUrl, 'limits.roomHistoryDays': 36_500 });
  try {
    return { before: seen, now: await observe(stack, token) };
  } finally {
    await stack.stop();
  }
}
