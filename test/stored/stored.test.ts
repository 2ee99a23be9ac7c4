// What an earlier version stored opens, whole, in this one. A fixture is named for its last migration and never changes.

import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { withConnection } from '@partyline/db';
import { packagePath } from '@partyline/runtime';
import { scratchDatabase } from '@partyline/testkit';
import { expect, test } from 'vitest';
import { FIXTURES, makeFixture, reopenFixture } from './fixture.ts';
import { TEXT } from './populate.ts';

const latest = readdirSync(packagePath('prisma', 'migrations'))
  .filter((name) => /^\d/.test(name))
  .sort()
  .at(-1);
if (process.env.NEW_FIXTURE && !existsSync(join(FIXTURES, latest))) await makeFixture(join(FIXTURES, latest));

test('the current schema has a fixture', () => {
  expect(readdirSync(FIXTURES), 'Run NEW_FIXTURE=1 npm test -- test/stored').toContain(latest);
});

test.for(readdirSync(FIXTURES))('%s opens whole', async (name) => {
  const { before, now } = await reopenFixture(join(FIXTURES, name));
  expect(now).toMatchObject(before);
  const message = { body: TEXT, extra: 'yes' };
  expect(now).toMatchObject({
    file: TEXT,
    waiting: message,
    history: message,
    archive: message,
    vCard: 'änn',
    private: 'private',
  });
});

test('the embedded PostgreSQL is still version 17, since no other can open its folder', async () => {
  const { rows } = await withConnection(await scratchDatabase(), (client) => client.query('show server_version'));
  expect(rows[0].server_version).toMatch(/^17\./);
});
