// Each privilege bit, with a user who has all the others and then with one who has it too.

import { randomUUID } from 'node:crypto';
import { Lane } from '@partyline/bus';
import { accounts, RIGHTS, rooms } from '@partyline/model';
import { eventually, Stack, uniqueName } from '@partyline/testkit';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { credentials, HotlineClient, inverted, pathOf } from '../clients/hotline.ts';
import { fileAt, upload } from '../clients/hotline-files.ts';
import { RawXmpp } from '../clients/xmpp-raw.ts';
import { bitmap, person, refusalOf, signIn } from './people.ts';

const ALL = Array.from({ length: 41 }, (_, bit) => bit);
let stack;
let root;

beforeAll(async () => {
  stack = await Stack.start();
  await stack.createAccount('root', { role: 'operator' });
  root = await (await HotlineClient.greet(stack.port('hotline'), 'root')).logIn(credentials('root'));
  for (const name of ['Uploads', 'Drop Box', 'elsewhere']) await root.demand(205, fileAt(name));
  await root.demand(382, { 322: 'general' });
  await root.demand(410, { 325: pathOf('general'), 328: 'first', 333: 'text' });
});

afterAll(() => {
  root.close();
  return stack.stop();
});

async function account(bits) {
  const name = uniqueName('user');
  await root.demand(350, { ...credentials(name), 110: bitmap(bits) });
  return name;
}

const holding = async (bits) => {
  const name = await account(bits);
  return signIn(stack, name, credentials(name));
};
const lacking = (...bits) => holding(ALL.filter((bit) => !bits.includes(bit)));

async function made(stem, make) {
  const name = uniqueName(stem);
  await make(name);
  return name;
}
const file = async () =>
  fileAt(await made('file', (name) => upload(root, stack.port('hotline-transfers'), name, { data: Buffer.of(1) })));
const folder = async () => fileAt(await made('dir', (name) => root.demand(205, fileAt(name))));
const newsGroup = async (type, field) => pathOf(await made('group', (name) => root.demand(type, { [field]: name })));
const someone = async (client) => client.idOf((await person(stack)).name);
const elsewhere = pathOf('elsewhere');

test.for([
  [0, 204, file],
  [1, 203, () => fileAt(`Uploads:${uniqueName('new')}`)],
  [1, 213, () => fileAt(`Uploads:${uniqueName('new')}`)],
  [2, 202, file],
  [2, 210, folder],
  [3, 207, async () => ({ ...(await file()), 211: uniqueName('renamed') })],
  [4, 208, async () => ({ ...(await file()), 212: elsewhere })],
  [5, 205, () => fileAt(uniqueName('new'))],
  [6, 204, folder],
  [7, 207, async () => ({ ...(await folder()), 211: uniqueName('renamed') })],
  [8, 208, async () => ({ ...(await folder()), 212: elsewhere })],
  [11, 112, () => ({})],
  [14, 350, () => ({ ...credentials(uniqueName('new')), 110: bitmap([9]) })],
  [15, 351, async () => ({ 105: inverted(await account([9])) })],
  [16, 352, () => ({ 105: 'root' })],
  [16, 348, () => ({})],
  [17, 353, async () => ({ ...credentials(await account([9]), 'changed') })],
  [17, 353, () => ({ 105: inverted('guest') })],
  [18, 353, (client) => credentials(client.name, 'changed')],
  [[19, 40], 108, async (client) => ({ 103: await client.idOf('root'), 101: 'hi' })],
  [20, 101, () => ({})],
  [20, 370, () => ({})],
  [20, 371, () => ({ 325: pathOf('general') })],
  [20, 400, () => ({ 325: pathOf('general'), 326: 1 })],
  [21, 103, () => ({ 101: 'hi' })],
  [21, 410, () => ({ 325: pathOf('general'), 328: 'hi', 333: 'hi' })],
  [22, 110, async (client) => ({ 103: await someone(client) })],
  [24, 303, async (client) => ({ 103: await client.idOf('root') })],
  [25, 203, () => fileAt(uniqueName('new'))],
  [28, 207, async () => ({ ...(await file()), 210: 'note' })],
  [29, 207, async () => ({ ...(await folder()), 210: 'note' })],
  [30, 200, () => ({ 202: pathOf('Drop Box') })],
  [31, 209, async () => ({ ...(await file()), 212: elsewhere })],
  [32, 355, () => ({ 101: 'hear ye' })],
  [
    33,
    411,
    async () => {
      const category = await newsGroup(382, 322);
      await root.demand(410, { 325: category, 328: 'hi', 333: 'hi' });
      return { 325: category, 326: 1 };
    },
  ],
  [34, 382, () => ({ 322: uniqueName('new') })],
  [35, 380, async () => ({ 325: await newsGroup(382, 322) })],
  [36, 381, () => ({ 201: uniqueName('new') })],
  [37, 380, async () => ({ 325: await newsGroup(381, 201) })],
  [38, 213, () => fileAt(`Uploads:${uniqueName('new')}`)],
  [39, 210, folder],
])('without bit %s, transaction %s is refused', async ([bit, type, fieldsFor]) => {
  const user = await lacking(...[bit].flat());
  expect(await refusalOf(user, type, await fieldsFor(user))).toMatch(/^You may not /);
  await root.demand(type, bit === 18 ? credentials('root') : await fieldsFor(root));
});

describe('bits that no reply shows', () => {
  test('without 9 a user hears no chat, and without 10 cannot speak', async () => {
    const [deaf, mute] = [await lacking(9), await lacking(10)];
    mute.say('unheard');
    expect((await mute.next(104)).text(101)).toBe('You may not speak in chat');
    deaf.say('hello');
    await eventually(() => expect(mute.heard).toEqual([{ kind: 'room', from: deaf.name, text: 'hello' }]));
    await person(stack).then(({ name }) => deaf.idOf(name));
    expect(deaf.heard).toEqual([]);
  });

  test('without 12 a user cannot close their own room', async () => {
    const { bus } = stack.runtime;
    const actor = await bus.request(accounts.get, { name: await account([11]) });
    const lane = new Lane(bus, rooms.commands);
    const room = { actor, roomId: randomUUID() };
    await lane.send('create', { ...room, name: uniqueName('room') });
    await expect(lane.send('destroy', room)).rejects.toThrow('You may not close a room');
  });

  test('without 13, which only the admin API takes away, a user is not listed', async () => {
    const name = await account([9]);
    const { id, rights } = await stack.runtime.bus.request(accounts.get, { name });
    expect(rights).toContain('showInList');
    await stack.runtime.bus.request(accounts.update, { id, rights: RIGHTS.filter((right) => right !== 'showInList') });
    await signIn(stack, name, credentials(name));
    const later = await person(stack);
    await root.idOf(later.name);
    for (const client of [root, later]) expect(client.people()).not.toContain(name);
  });

  test('with 23 a user cannot be disconnected, and without it can', async () => {
    const [safe, exposed] = [await holding([23]), await lacking(23)];
    expect(await refusalOf(root, 110, { 103: await root.idOf(safe.name) })).toBe(`${safe.name} cannot be disconnected`);
    await root.demand(110, { 103: await root.idOf(exposed.name) });
    expect((await exposed.next(111)).text(101)).toBe('You were disconnected by root');
  });

  test('without 26 a guest has no choice of name', async () => {
    const before = (await root.demand(352, { 105: 'guest' })).bytes(110);
    onTestFinished(() => root.demand(353, { 105: inverted('guest'), 110: before }));
    await root.demand(353, { 105: inverted('guest'), 110: bitmap([9, 10]) });
    const guest = await signIn(stack, 'chosen');
    guest.send(304, { 102: 'another' });
    expect((await guest.next(104)).text(101)).toBe('You may not choose your name');
    expect(guest.people().filter((name) => /^(guest|chosen|another)$/.test(name))).toEqual(['guest']);
  });

  test('without 27 a user is shown the agreement', async () => {
    await stack.admin('PATCH', '/welcome', { agreement: 'Be kind.\nRewind.' });
    onTestFinished(() => stack.admin('PATCH', '/welcome', { agreement: '' }));
    const shownTo = async (bits) => {
      const client = await HotlineClient.greet(stack.port('hotline'));
      onTestFinished(() => client.close());
      await client.demand(107, { ...credentials(await account(bits)), 160: 190 });
      return (await client.next(109)).text(101);
    };
    expect(await shownTo([9])).toBe('Be kind.\rRewind.');
    expect(await shownTo([27])).toBeUndefined();
  });
});

describe('handing out rights', () => {
  const CLERK = [9, 14, 15, 16, 17];

  test('nobody grants a right that they lack: to a new account, an old one, guests or themselves', async () => {
    const [clerk, junior] = [await holding(CLERK), await account([9])];
    const keepPassword = (name) => ({ 105: inverted(name), 106: Buffer.of(0) });
    const more = { 110: bitmap([...CLERK, 0]) };
    expect(await refusalOf(clerk, 350, { ...credentials('new'), ...more })).toContain('lack: deleteFile');
    for (const name of [junior, clerk.name]) {
      expect(await refusalOf(clerk, 353, { ...keepPassword(name), ...more })).toContain('lack: deleteFile');
    }
    expect(await refusalOf(clerk, 353, { ...keepPassword('guest'), ...more })).toContain('right that you lack');
    expect(await refusalOf(clerk, 350, credentials('new'))).toContain('right that you lack');
    await clerk.demand(353, { ...keepPassword(junior), 110: bitmap(CLERK) });
  });

  test('nobody takes over or deletes an account that has more', async () => {
    const clerk = await holding(CLERK);
    for (const type of [353, 351]) expect(await refusalOf(clerk, type, credentials('root', 'mine'))).toContain('lack');
  });

  test('the bits decide the role', async () => {
    const roleOf = async (bits) => (await stack.admin('GET', `/accounts/${await account(bits)}`)).body.role;
    expect(await roleOf([...CLERK, 22])).toBe('operator');
    expect(await roleOf(CLERK)).toBe('member');
  });

  test('what an account lacks, it lacks on other protocols too', async () => {
    const user = await RawXmpp.logIn(stack, await account([9]));
    onTestFinished(() => user.close());
    user.send("<message to='root@localhost' type='chat'><body>hi</body></message>");
    const answer = await user.next((stanza) => stanza.name === 'message');
    expect(answer.find('error').find('text').text).toBe('You may not send private messages');
  });
});
