import { randomUUID } from 'node:crypto';
import { withConnection } from '@partyline/db';
import { accounts, bans, nameTag } from '@partyline/model';
import { eventually, ModelEdge, Stack, uniqueName } from '@partyline/testkit';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { deriveKeys, formatKeys, scramForm } from './passwords/scram.ts';

let stack;
let edge;
beforeAll(async () => {
  stack = await Stack.start({}, { services: ['core', 'admin'] });
  edge = await ModelEdge.start(stack.runtime);
});
afterAll(() => stack.stop());

const ask = (operation, request) => stack.runtime.bus.request(operation, request);
const query = async (text, values) =>
  (await withConnection(stack.runtime.settings.databaseUrl, (db) => db.query(text, values))).rows;

test.each([
  {
    source: 'RFC 5802',
    hash: 'sha1',
    nonces: ['fyko+d2lbbFgONRv9qkxdawL', '3rfcNHYJY1ZVvWVs7j'],
    salt: 'QSXCR+Q6sek8bf92',
    clientProof: 'v0X8v3Bz2T0CJGbJQyF0X+HI4Ts=',
    serverProof: 'rmF9pqV8S7suAoZWja4dJRkFsKQ=',
  },
  {
    source: 'RFC 7677',
    hash: 'sha256',
    nonces: ['rOprNGfwEbeRWgbNEkqO', '%hvYDpWUa2RaTCAfuxFIlj)hNlF$k0'],
    salt: 'W22ZaJ0SNY7soEsUEjb6gQ==',
    clientProof: 'dHzbZapWIk4jUhN+Ute9ytag9zjfMHgsqmmiz7AndVQ=',
    serverProof: '6rriTRBi23WpRR/wtup+mMhUZUn/dB5nLTJRsjl95G4=',
  },
])('the SCRAM example of $source', async ({ hash, nonces, salt, clientProof, serverProof }) => {
  const verifier = formatKeys(await deriveKeys(hash, 'pencil', Buffer.from(salt, 'base64'), 4096));
  const nonce = nonces.join('');
  const authMessage = `n=user,r=${nonces[0]},r=${nonce},s=${salt},i=4096,c=biws,r=${nonce}`;
  const verify = (proof) =>
    scramForm(hash).verify(verifier, { scheme: 'scram', hash, authMessage, clientProof, ...proof });
  expect(await verify({})).toEqual({ serverProof });
  expect(await verify({ authMessage: `${authMessage}x` })).toBeUndefined();
  expect(await verify({ clientProof: '' })).toBeUndefined();
});

test('a password is not stored, and a missing form is filled in at the next clear-text login', async () => {
  await stack.createAccount('forms', { password: 'hunter2' });
  const stored = () =>
    query(`select form, verifier from credentials join users on id = user_id where key = 'forms' order by form`);
  const before = await stored();
  expect(JSON.stringify(before)).not.toContain('hunter2');
  await query(
    `delete from credentials where form = 'scram-sha256' and user_id = (select id from users where key = 'forms')`,
  );
  await edge.account('forms', { password: 'hunter2' });
  expect((await stored()).map(({ form }) => form)).toEqual(before.map(({ form }) => form));
});

test('an unknown name looks like a known one', async () => {
  const salts = await Promise.all(
    ['nobody', 'NOBODY', 'other'].map((name) => ask(accounts.scramSalt, { name, hash: 'sha1' })),
  );
  expect(salts[0]).toEqual(salts[1]);
  expect(salts[0]).not.toEqual(salts[2]);
  await expect(edge.account('nobody')).rejects.toThrow('Wrong name or password');
});

test('a changed password replaces the old one, and a stand-in signs in as its owner', async () => {
  await stack.createAccount('Ann Lee');
  await stack.admin('PATCH', '/accounts/Ann Lee', { password: 'new' });
  await expect(edge.account('Ann Lee')).rejects.toMatchObject({ code: 'bad-credentials' });
  const { session } = await edge.account(`Ann_Lee--${nameTag('Ann Lee')}`, { password: 'new' });
  expect(session.user.name).toBe('Ann Lee');
});

test('a repeated request to create an account finds its own', async () => {
  const request = { id: randomUUID(), name: uniqueName('retry'), password: 'x' };
  expect(await ask(accounts.create, request)).toEqual(await ask(accounts.create, request));
});

test('where duplicates are allowed, later guests are numbered', async () => {
  const guests = await Promise.all([1, 2, 3].map(() => edge.guest('Twin', { numberIfTaken: true })));
  expect(guests.map(({ session }) => session.user.name)).toEqual(['Twin', 'Twin2', 'Twin3']);
});

test('removing an account ends its sessions, and one that was signing in', async () => {
  const name = uniqueName('gone');
  await stack.createAccount(name);
  const user = await edge.account(name);
  await stack.admin('DELETE', `/accounts/${name}`);
  await eventually(() => expect(user.closeReason?.message).toBe('Your account has been removed'));
  user.closed = false;
  await expect(edge.edge.signIn(user, { account: user.session.user })).rejects.toThrow('no longer exists');
});

test('a ban by name or by range ends sessions and keeps them out until it is lifted', async () => {
  await stack.createAccount('troll');
  const [troll, neighbour, bystander] = [
    await edge.account('troll'),
    await edge.guest(uniqueName('guest'), { address: '192.0.2.7' }),
    await edge.guest(uniqueName('guest'), { address: '192.0.3.7' }),
  ];
  const byName = await ask(bans.add, { id: randomUUID(), name: 'TROLL', reason: 'Спам' });
  await ask(bans.add, { id: randomUUID(), address: '192.0.2.0/24' });
  await eventually(() => expect([troll.closed, neighbour.closed, bystander.closed]).toEqual([true, true, false]));
  await expect(edge.account('troll')).rejects.toThrow('You are banned from this server: Спам');
  await expect(edge.guest('other', { address: '192.0.2.99' })).rejects.toMatchObject({ code: 'banned' });
  expect((await ask(bans.list, {})).items).toContainEqual(byName);
  await ask(bans.remove, byName);
  await expect(edge.account('troll')).resolves.toBeDefined();
});

test('of those who log in together, each gets their own answer', async () => {
  const [free, barred, elsewhere] = ['free', 'barred', 'elsewhere'].map((stem) => uniqueName(stem));
  for (const name of [free, barred, elsewhere]) await stack.createAccount(name);
  await ask(bans.add, { id: randomUUID(), name: barred, reason: 'by name' });
  await ask(bans.add, { id: randomUUID(), address: '198.51.100.0/24', reason: 'by address' });
  const outcomes = await Promise.allSettled([
    edge.account(barred),
    edge.account('no\0body'),
    edge.account(free),
    edge.account(elsewhere, { address: '198.51.100.7' }),
    edge.account(elsewhere),
  ]);
  expect(outcomes.map(({ value, reason }) => value?.session.user.name ?? reason.message)).toEqual([
    'You are banned from this server: by name',
    'Wrong name or password',
    free,
    'You are banned from this server: by address',
    elsewhere,
  ]);
});
