import { Lane } from '@partyline/bus';
import { catalog } from '@partyline/cli';
import { lane } from '@partyline/model';
import { loadSettings, Runtime } from '@partyline/runtime';
import { MIGRATED, scratchDatabase, scratchFolder, testEnvironment } from '@partyline/testkit';
import { expect, onTestFinished, test } from 'vitest';
import { Core } from './core.ts';

test('a batch whose answer is too large is stored once, in parts', async () => {
  const environment = testEnvironment({
    data: scratchFolder(),
    databaseUrl: await scratchDatabase(MIGRATED),
    logLevel: 'silent',
  });
  const runtime = await Runtime.start(loadSettings(catalog, [], environment).general);
  onTestFinished(() => runtime.stop());
  const core = await Core.start(runtime);
  await core.db.sql`create table stored (number int)`;
  const operation = lane('test.commands');
  core.serveLane(operation, {
    begin: ({ sql }) => sql,
    handlers: { store: (sql, number) => sql`insert into stored values (${number})`.then(() => 'x'.repeat(400_000)) },
  });

  const sender = new Lane(runtime.bus, operation);
  await Promise.all([1, 2, 3, 4].map((number) => sender.send('store', number)));
  expect((await core.db.sql`select number from stored`).map(({ number }) => number)).toEqual([1, 2, 3, 4]);
});
