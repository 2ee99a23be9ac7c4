import { mkdirSync, symlinkSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { runPartyline, Stack, scratchDatabase, scratchFolder } from '@partyline/testkit';
import { expect, test } from 'vitest';

test('a folder is imported once, without what is hidden, linked or the server’s own', async () => {
  const source = scratchFolder();
  const settings = { data: join(source, 'data'), databaseUrl: await scratchDatabase() };
  for (const folder of ['data', 'Games/empty']) mkdirSync(join(source, folder), { recursive: true });
  for (const name of ['.env', 'Games/A', 'Games/a', 'back\\slash']) writeFileSync(join(source, name), name);
  writeFileSync(Buffer.concat([Buffer.from(source), Buffer.from('/café', 'latin1')]), '');
  utimesSync(join(source, 'Games/A'), 1e9, 1e9);
  symlinkSync(source, join(source, 'loop'));
  const run = async (...flags) => {
    const child = runPartyline(['import', 'files', source, ...flags], settings);
    expect(await child.exited, child.stderr).toBe(0);
    expect(child.stderr).not.toContain('partyline:');
    return child.stdout;
  };

  expect(await run('--dry-run')).toMatch(/folders +2 +0 +1/);
  const first = await run();
  expect(first).toMatch(/files +2 +0 +4\s+folders +2 +0 +1/);
  expect(first).toContain('Left out /Games/a: the library has something else of that name');
  expect(await run()).toMatch(/files +0 +2 +4\s+folders +0 +2 +1/);

  const stack = await Stack.start(settings, { services: ['core', 'admin'] });
  const { body } = await stack.admin('GET', '/files?search=');
  await stack.stop();
  expect(body.items).toMatchObject([
    { path: 'café', size: 0 },
    { path: 'Games' },
    { path: 'Games/A', size: 7, modifiedAt: '2001-09-09T01:46:40.000Z' },
    { path: 'Games/empty' },
  ]);
});
