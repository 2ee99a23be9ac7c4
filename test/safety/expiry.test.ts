// What is dropped in time, and what is remembered across a restart.

import { withConnection } from '@partyline/db';
import { inbox } from '@partyline/model';
import { eventually, MIGRATED, ModelEdge, Stack, scratchDatabase } from '@partyline/testkit';
import { expect, onTestFinished, test } from 'vitest';

/** Returns a function that stops the server, if it runs, and starts it again on the same database. */
async function restartable(common = {}) {
  const databaseUrl = await scratchDatabase(MIGRATED);
  let stack;
  onTestFinished(() => stack.stop());
  return async (settings = {}) => {
    await stack?.stop();
    stack = await Stack.start({ databaseUrl, ...common, ...settings }, { services: ['core', 'admin'] });
    const query = (statement) => withConnection(databaseUrl, (db) => db.query(statement));
    return { stack, query, edge: await ModelEdge.start(stack.runtime) };
  };
}

test('direct messages older than their retention go, and free their place in the inbox', async () => {
  const start = await restartable({ 'limits.waitingMessages': 2 });
  const before = await start();
  await before.stack.createAccount('ann');
  await before.stack.admin('POST', '/messages', { to: 'ann', text: 'old' });
  await before.query("update direct_messages set at = at - interval '31 days'");
  await before.stack.admin('POST', '/messages', { to: 'ann', text: 'recent' });

  const { stack, edge } = await start({ 'limits.directMessageDays': 30 });
  await eventually(async () =>
    expect((await stack.admin('POST', '/messages', { to: 'ann', text: 'new' })).status).toBeLessThan(300),
  );
  const ann = await edge.account('ann');
  await ann.openInbox();
  await eventually(() => expect(ann.directTexts).toEqual(['recent', 'new']));
  expect((await stack.runtime.bus.request(inbox.history, { userId: ann.session.user.id })).entries).toHaveLength(2);
});

test("a persistent room goes when it has had no owner and no use, but not an account's or an operator's", async () => {
  const start = await restartable();
  const first = await start();
  await first.stack.createAccount('ann');
  await first.stack.admin('POST', '/rooms', { name: 'official' });
  const kept = { config: { persistent: true } };
  await (await first.edge.account('ann')).session.createRoom('owned', kept);
  const guest = await first.edge.guest('guest');
  for (const name of ['abandoned', 'visited']) await guest.session.createRoom(name, kept);
  await guest.session.close();
  await first.query("update departures set at = at - interval '1 minute'");
  await eventually(async () => expect((await first.query('select from room_affiliations')).rows).toHaveLength(1));

  const second = await start();
  await eventually(async () =>
    expect((await second.query('select from rooms where unused_since is not null')).rows).toHaveLength(2),
  );
  await second.query("update rooms set unused_since = unused_since - interval '31 days'");
  await (await (await second.edge.guest('visitor')).join('visited')).leave();

  const { stack } = await start();
  const names = async () => (await stack.admin('GET', '/rooms')).body.items.map(({ name }) => name);
  await eventually(async () => expect(await names()).toEqual(['lobby', 'official', 'owned', 'visited']));
});

test('a restart does not renew an allowance', async () => {
  const start = await restartable({ rateLimits: true, 'limits.guestMibPerDay': 0.25 });
  const write = async (edge) => {
    const guest = await edge.guest('guest');
    await guest.session.tell({ name: 'ann' }, 'x'.repeat(60_000)).finally(() => guest.session.close());
  };
  const before = await start();
  await before.stack.createAccount('ann');
  for (let count = 0; count < 3; count++) await write(before.edge);

  const { edge, query } = await start();
  // A process learns of an address's earlier use when it first saves its own count.
  await write(edge);
  await eventually(async () =>
    expect((await query("select from allowances where empty_at > now() + interval '20 hours'")).rows).toHaveLength(1),
  );
  await eventually(() => expect(write(edge)).rejects.toMatchObject({ code: 'full' }));
  expect((await query('select from direct_messages')).rows.length).toBeLessThan(6);
});

test('guests stop making rooms at half of the total, and members at the total', async () => {
  const { stack, edge } = await (await restartable({ 'room.total': 4 }))();
  await stack.createAccount('ann');
  const [guest, ann] = [await edge.guest('guest'), await edge.account('ann')];
  await guest.session.createRoom('second');
  await expect(guest.session.createRoom('third')).rejects.toMatchObject({ code: 'full' });
  for (const name of ['third', 'fourth']) await ann.session.createRoom(name);
  await expect(ann.session.createRoom('fifth')).rejects.toMatchObject({ code: 'full' });
  expect((await stack.admin('POST', '/rooms', { name: 'fifth' })).status).toBe(201);
});
