import { Lane } from '@partyline/bus';
import { rooms, SERVER_USER } from '@partyline/model';
import { Stack, uniqueName, Wire } from '@partyline/testkit';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { RawXmpp } from '../clients/xmpp-raw.ts';

const LOBBY = 'lobby@conference.localhost';
const INSTANT = "<query xmlns='http://jabber.org/protocol/muc#owner'><x xmlns='jabber:x:data' type='submit'/></query>";
const say = (room, text) => `<message to='${room}' type='groupchat' id='${text}'><body>${text}</body></message>`;
const from = (room) => (tag) => tag.attrs.from?.startsWith(room);

let stack;
beforeAll(async () => {
  stack = await Stack.start();
});
afterAll(() => stack.stop());

const signUp = () => RawXmpp.signUp(stack, uniqueName('user'));

/** An open room with its owner in it as Ann, who has read everything so far, and a user who is outside. */
async function openRoom() {
  const [ann, bob] = await Promise.all([signUp(), signUp()]);
  const room = `${uniqueName('room')}@conference.localhost`;
  await ann.join(room, 'Ann');
  await ann.iq('set', INSTANT, room);
  ann.unread.length = 0;
  return { room, ann, bob };
}

test('a new room is locked until its owner accepts it', async () => {
  const [ann, bob] = await Promise.all([signUp(), signUp()]);
  const room = 'garden@conference.localhost';
  const own = await ann.join(room, 'Ann');
  expect(own.codes).toEqual([100, 110, 201]);
  expect(own.find('item').attrs).toEqual({ affiliation: 'owner', role: 'moderator', jid: ann.bareJid });
  expect((await bob.join(room, 'Bob')).condition).toBe('item-not-found');
  expect((await bob.iq('set', INSTANT, room)).condition).toBe('forbidden');
  expect((await ann.iq('set', INSTANT, room)).attrs.type).toBe('result');
  expect((await bob.join(room, 'ann')).condition).toBe('conflict');
  expect((await bob.join(room, 'Bob')).codes).toEqual([100, 110]);
});

test('a room whose maker cannot enter is not left behind', async () => {
  const ann = await signUp();
  expect((await ann.join('attic@conference.localhost', 'server')).condition).toBe('not-acceptable');
  expect((await ann.join('attic@conference.localhost', 'Ann')).codes).toContain(201);
});

test('entering shows the occupants, oneself, the history and the subject, in that order', async () => {
  const { room, ann, bob } = await openRoom();
  ann.send(['one', 'two', 'three'].map((text) => say(room, text)).join(''));
  ann.send(`<message to='${room}' type='groupchat'><subject>Roses</subject></message>`);
  await ann.sync();
  const x = "<x xmlns='http://jabber.org/protocol/muc'><history maxstanzas='2'/></x>";
  bob.send(`<presence to='${room}/Bob'>${x}</presence>${say(room, 'four')}`);
  await bob.next('message', { id: 'four', from: `${room}/Bob`, to: bob.jid });
  const shown = bob.unread.filter(from(room));
  expect(shown.map((tag) => tag.find('body')?.text ?? tag.find('subject')?.text ?? tag.attrs.from)).toEqual([
    `${room}/Ann`,
    `${room}/Bob`,
    'two',
    'three',
    'Roses',
  ]);
  expect(shown[2].find('delay').attrs.from).toBe(room);
});

test('what is said while someone enters reaches them once and in order', async () => {
  const { room, ann, bob } = await openRoom();
  const texts = Array.from({ length: 15 }, (_, index) => `m${index}`);
  const joined = bob.join(room, 'Bob');
  for (const text of texts) {
    ann.send(say(room, text));
    await ann.sync();
  }
  await joined;
  ann.send(say(room, 'end'));
  await bob.next('message', { id: 'end' });
  expect(bob.unread.flatMap((tag) => tag.find('body')?.text ?? [])).toEqual(texts);
});

test('a change of nick, a status and leaving are shown to both sides', async () => {
  const { room, ann, bob } = await openRoom();
  await bob.join(room, 'Bob');
  bob.send(`<presence to='${room}/Robert'><show>xa</show></presence>`);
  bob.send(`<presence to='${room}/Robert' type='unavailable'><status>bye</status></presence>`);
  for (const [client, own] of [
    [ann, []],
    [bob, [110]],
  ]) {
    const gone = await client.next('presence', { from: `${room}/Bob`, type: 'unavailable' });
    expect([gone.codes, gone.find('item').attrs.nick]).toEqual([[303, ...own], 'Robert']);
    expect((await client.next('presence', { from: `${room}/Robert` })).find('show').text).toBe('xa');
    const left = await client.next('presence', { from: `${room}/Robert`, type: 'unavailable' });
    expect([left.codes, left.find('status').text]).toEqual([own, 'bye']);
  }
  bob.send(say(room, 'outside'));
  expect((await bob.next('message', { id: 'outside' })).condition).toBe('not-acceptable');
});

test('going offline leaves every room, and one can come straight back', async () => {
  const { room, ann, bob } = await openRoom();
  await bob.join(room, 'Bob');
  bob.send(`<presence type='unavailable'/><presence/><presence to='${room}/Bob'/>${say(room, 'back')}`);
  await ann.next('message', { id: 'back' });
  const seen = ann.unread.filter(from(`${room}/Bob`)).map(({ attrs }) => attrs.type);
  expect(seen).toEqual([undefined, 'unavailable', undefined]);
});

test('a kick is shown with who did it and why', async () => {
  const { room, ann, bob } = await openRoom();
  await bob.join(room, 'Bob');
  const { bus } = stack.runtime;
  const { id: roomId } = await bus.request(rooms.find, { name: room.split('@')[0] });
  const { user } = (await bus.request(rooms.occupants, { roomId })).items.find(({ nick }) => nick === 'Bob');
  const kick = { roomId, actor: SERVER_USER, userId: user.id, role: 'none', reason: 'Hush' };
  await new Lane(bus, rooms.commands).send('setRole', kick);
  expect((await ann.next('presence', { type: 'unavailable' })).codes).toEqual([307]);
  const own = await bob.next('presence', { type: 'unavailable' });
  expect([own.codes, own.find('actor').attrs.nick, own.find('reason').text]).toEqual([[307, 110], 'server', 'Hush']);
});

test('an occupant cannot put words in the mouth of the room', async () => {
  const { room, ann, bob } = await openRoom();
  const forged = "<x xmlns='http://jabber.org/protocol/muc#user'><status code='110'/></x>";
  const stamp = `<delay xmlns='urn:xmpp:delay' from='${room}' stamp='2001-01-01T00:00:00Z'/>`;
  bob.send(`<presence to='${room}/Bob'>${forged}</presence>`);
  bob.send(`<message to='${room}' type='groupchat'><body>hi</body>${forged}${stamp}</message>`);
  expect((await ann.next('presence', { from: `${room}/Bob` })).codes).toEqual([]);
  const message = await ann.next('message', { from: `${room}/Bob` });
  expect([message.codes, message.find('delay')]).toEqual([[], undefined]);
});

test('a guest of another protocol who takes a new name changes nick', async () => {
  const ann = await signUp();
  await ann.join(LOBBY, 'Ann');
  const guest = await Wire.connect(stack.port('linechat'));
  guest.write('LOGIN Zoë\r\nLOGIN Zed\r\n');
  expect((await ann.next('presence', { from: `${LOBBY}/Zoë`, type: 'unavailable' })).codes).toEqual([303]);
  expect((await ann.next('presence', { from: `${LOBBY}/Zed` })).find('item').attrs.jid).toBe('zed@localhost');
});
