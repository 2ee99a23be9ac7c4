// What owners can do with a room: XEP-0045, section 10.

import { expect, test } from 'vitest';
import { fieldsOf, INFO, outcome, PHOTO, PHOTO_HASH, TestRoom } from './cast.ts';

const CANCEL = "<x xmlns='jabber:x:data' type='cancel'/>";

export function ownerCases(cast) {
  test('a new room is locked until its owner accepts it', async () => {
    const { ann, bob } = cast;
    const room = new TestRoom();
    expect(await outcome(room.enter(ann, 'server'))).toBe('not-acceptable');
    expect((await room.enter(ann, 'Ann')).codes).toEqual([100, 110, 170, 201]);
    expect(await outcome(room.enter(bob, 'Bob'))).toBe('item-not-found');
    expect(await outcome(room.configure(bob, {}))).toBe('forbidden');
    expect(await outcome(room.owner(bob, 'get'))).toBe('forbidden');
    expect(await outcome(room.configure(ann, {}))).toBe('result');
    expect(await outcome(room.owner(ann, 'set', CANCEL))).toBe('result');
    expect((await room.enter(bob, 'Bob')).codes).toEqual([100, 110, 170]);
  });

  test.each(['cancels', 'leaves'])('a new room is destroyed when its owner %s', async (how) => {
    const { ann, bob } = cast;
    const room = new TestRoom();
    await room.enter(ann, 'Ann');
    if (how === 'cancels') await room.owner(ann, 'set', CANCEL);
    const gone = await (how === 'leaves' ? room.leave(ann, 'Ann') : room.presence(ann, 'Ann'));
    expect(gone.find('destroy')).toBeDefined();
    expect((await room.enter(bob, 'Bob')).codes).toContain(201);
  });

  test('the form shows what was set, and refuses what cannot be', async () => {
    const settings = {
      roomname: 'Cave',
      roomdesc: 'Dark',
      lang: 'en',
      persistentroom: '1',
      publicroom: '0',
      membersonly: '1',
      allowinvites: '1',
      moderatedroom: '1',
      changesubject: '1',
      enablelogging: '0',
      maxusers: '7',
      whois: 'moderators',
      allowpm: 'none',
      presencebroadcast: 'moderator',
      passwordprotectedroom: '1',
      roomsecret: 'burn',
      roomadmins: cast.bob.bareJid,
    };
    const { room, ann } = await cast.room(settings);
    for (const wrong of [
      { maxusers: 'many' },
      { whois: 'none' },
      { membersonly: 'yes' },
      { passwordprotectedroom: 1, roomsecret: '' },
    ]) {
      expect(await outcome(room.configure(ann, { roomname: 'Lost', ...wrong }))).toBe('not-acceptable');
    }
    expect(await outcome(room.configure(ann, { roomname: 'Lost', roomowners: [] }))).toBe('conflict');
    const shown = fieldsOf(await room.owner(ann, 'get'));
    for (const [name, value] of Object.entries(settings)) expect(shown[`muc#roomconfig_${name}`], name).toEqual(value);
  });

  test('occupants are told of changes, and those who are not members are closed out', async () => {
    const { room, ann, bob } = await cast.fullRoom();
    await room.configure(ann, { whois: 'moderators', enablelogging: 0 });
    await room.configure(ann, { whois: 'anyone', enablelogging: 1, membersonly: 1 });
    expect((await room.presence(bob, 'Bob', { role: 'none' })).codes).toEqual([110, 322]);
    const notices = room.unread(bob).filter(({ name }) => name === 'message');
    expect(notices.flatMap(({ codes }) => codes)).toEqual([171, 173, 104, 170, 172, 104]);
  });

  test("history follows the room's settings", async () => {
    const { room, ann, bob } = await cast.room({ 'muc#maxhistoryfetch': 1 });
    for (const text of ['old', 'kept']) await room.speak(ann, text);
    await room.configure(ann, { enablelogging: 0 });
    expect((await room.speak(ann, 'off the record')).find('stanza-id')).toBeUndefined();
    await room.enter(bob, 'Bob');
    expect(room.unread(bob).flatMap((tag) => tag.find('body')?.text ?? [])).toEqual(['kept']);
  });

  test('only owners make and unmake admins and owners, and one always remains', async () => {
    const { room, ann, bob, cy } = await cast.fullRoom();
    expect(await room.affiliate(ann, ann, 'admin')).toBe('conflict');
    await room.configure(ann, { roomadmins: [bob.bareJid, cy.bareJid] });
    await room.presence(cy, 'Bob', { affiliation: 'admin', role: 'moderator' });
    for (const [target, affiliation] of [
      [cy, 'member'],
      [ann, 'member'],
      [bob, 'owner'],
    ]) {
      expect(await room.affiliate(bob, target, affiliation)).toBe('forbidden');
    }
    expect(await room.list(bob, "affiliation='owner'")).toBe('forbidden');
    await room.configure(ann, { roomowners: [bob.bareJid], roomadmins: [] });
    await room.presence(bob, 'Ann', { affiliation: 'admin', role: 'moderator' });
    await room.presence(bob, 'Cy', { affiliation: 'member', role: 'participant' });
    expect(await room.list(bob, "affiliation='owner'")).toEqual([{ affiliation: 'owner', jid: bob.bareJid }]);
  });

  test('an owner gives a room an avatar, which occupants are told of and anyone can fetch', async () => {
    const { room, ann, bob, cy } = await cast.room();
    const card = (client, type, children = '') =>
      client.iq(type, `<vCard xmlns='vcard-temp'>${children}</vCard>`, room.address);
    const told = async (client) => (await client.next('presence', { from: room.address })).find('photo').text;
    const described = async () =>
      fieldsOf(await cy.iq('get', `<query xmlns='${INFO}'/>`, room.address))['muc#roominfo_avatarhash'];
    expect(await outcome(card(bob, 'set', PHOTO))).toBe('forbidden');
    await card(ann, 'set', PHOTO);
    await ann.next((tag) => room.sent(tag) && tag.codes.includes(104));
    await room.configure(ann, { roomname: 'Gallery' });
    await room.enter(bob, 'Bob');
    expect(await told(ann)).toEqual(PHOTO_HASH);
    expect(await told(bob)).toEqual(PHOTO_HASH);
    expect(await described()).toEqual(PHOTO_HASH);
    expect((await card(cy, 'get')).find('BINVAL', 'vcard-temp').text).toBe('YW\nJj');
    await card(ann, 'set');
    expect(await told(bob)).toBe('');
    expect(await described()).toBeUndefined();
    expect((await card(cy, 'get')).find('PHOTO')).toBeUndefined();
  });

  test('a persistent room outlasts its occupants, and ends with word of where to go', async () => {
    const { room, ann, bob } = await cast.room({ persistentroom: 1 });
    await room.leave(ann, 'Ann');
    expect((await room.enter(bob, 'Bob')).codes).not.toContain(201);
    const wish = "<destroy jid='heath@conference.localhost'><reason>Macbeth doth come</reason></destroy>";
    expect(await outcome(room.owner(bob, 'set', wish))).toBe('forbidden');
    expect(await outcome(room.owner(ann, 'set', wish))).toBe('result');
    const destroy = (await room.presence(bob, 'Bob', { role: 'none' })).find(
      'destroy',
      'http://jabber.org/protocol/muc#user',
    );
    expect(destroy.attrs.jid).toBe('heath@conference.localhost');
    expect(destroy.find('reason').text).toBe('Macbeth doth come');
    expect(await outcome(bob.iq('get', `<query xmlns='${INFO}'/>`, room.address))).toBe('item-not-found');
  });
}
