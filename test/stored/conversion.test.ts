import { withConnection } from '@partyline/db';
import { conversations, inbox } from '@partyline/model';
import { eventually, Stack, scratchDatabase, scratchFolder, spawnServer } from '@partyline/testkit';
import { expect, onTestFinished, test } from 'vitest';
import { ANN, BOB, countConverted, storeJsonMessages } from './json-messages.ts';

const COUNT = 2500;

test('messages are converted in the background, are read meanwhile, and survive a kill halfway', async () => {
  const settings = { data: scratchFolder(), databaseUrl: await scratchDatabase() };
  const { databaseUrl } = settings;
  const query = (text) => withConnection(databaseUrl, (client) => client.query(text));
  await storeJsonMessages(databaseUrl, scratchFolder(), COUNT);
  const [{ content }] = (await query(`select content from direct_messages where received_seq = ${COUNT}`)).rows;

  // The last batch of direct messages hangs until the trigger is dropped, so the kill is sure to come halfway.
  await query(`
    create function hang() returns trigger language plpgsql as 'begin perform pg_sleep(600); return new; end';
    create trigger hang before update on direct_messages for each row when (old.received_seq = ${COUNT}) execute function hang()`);
  const { child } = await spawnServer(['core'], settings);
  onTestFinished(() => child.stop('SIGKILL'));
  await child.printed(/converting direct messages to the new format: 0 of 2500/);
  await eventually(async () => expect(await countConverted(databaseUrl)).toBe(COUNT + 2000));
  await child.stop('SIGKILL');
  await query(
    `select pg_terminate_backend(pid, 5000) from pg_stat_activity where datname = current_database() and pid <> pg_backend_pid()`,
  );
  await query('drop trigger hang on direct_messages');

  const lastEntry = { seq: COUNT, direction: 'received', ...content };
  const readLast = async ({ runtime }) =>
    (await runtime.bus.request(inbox.log, { userId: BOB, after: COUNT - 1 })).entries;
  const stack = await withConnection(databaseUrl, async (client) => {
    await client.query(`begin; select from direct_messages where received_seq = ${COUNT} for update`);
    const started = await Stack.start(settings, { services: ['core'] });
    expect(await readLast(started)).toEqual([lastEntry]);
    await started.stop();
    await client.query('rollback');
    return Stack.start(settings, { services: ['core'] });
  });
  onTestFinished(() => stack.stop());
  await eventually(async () => expect(await countConverted(databaseUrl)).toBe(2 * COUNT));
  expect(await readLast(stack)).toEqual([lastEntry]);

  const { items } = await stack.runtime.bus.request(conversations.list, { userId: BOB });
  expect(items, 'only what was still waiting is unread').toMatchObject([{ peer: { id: ANN }, unread: 2 }]);

  await query(`insert into users (id, name, key, tag, role) values (gen_random_uuid(), 'cy', 'cy', 'c', 'guest')`);
  expect((await query('select name, kind from users order by name')).rows).toEqual([
    { name: 'ann', kind: 'account' },
    { name: 'bob', kind: 'account' },
    { name: 'cy', kind: 'guest' },
  ]);
});
