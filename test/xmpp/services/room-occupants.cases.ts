// Finding, entering and using a room: XEP-0045, sections 6 and 7.

import { uniqueName, Wire } from '@partyline/testkit';
import { expect, test } from 'vitest';
import { RawXmpp } from '../../clients/xmpp-raw.ts';
import { fieldsOf, INFO, MUC, outcome, submit, TestRoom } from './cast.ts';

const PING = "<ping xmlns='urn:xmpp:ping'/>";
const toRoom = (room, children) =>
  `<message to='${room.address}' id='wish'><x xmlns='${MUC}#user'>${children}</x></message>`;

export function occupantCases(cast) {
  test('the presence that confirms leaving has the id of the one that asked', async () => {
    const { room, ann, bob } = await cast.fullRoom();
    bob.send(`<presence to='${room.at('Bob')}' type='unavailable' id='bye'/>`);
    expect((await room.presence(bob, 'Bob', { role: 'none' })).attrs.id).toBe('bye');
    expect((await room.presence(ann, 'Bob', { role: 'none' })).attrs.id).toBeUndefined();
  });

  test('an occupant id stays with its user in one room, and cannot be forged', async () => {
    const { room, ann, bob, cy } = await cast.fullRoom({ whois: 'moderators', changesubject: 1 });
    const idsIn = (stanza) => stanza.all('occupant-id', 'urn:xmpp:occupant-id:0').map(({ attrs }) => attrs.id);
    const ids = idsIn(await room.presence(ann, 'Bob'));
    expect(ids).toHaveLength(1);
    expect(idsIn(await room.presence(ann, 'Cy'))).not.toEqual(ids);

    const forged = "<occupant-id xmlns='urn:xmpp:occupant-id:0' id='forged'/>";
    const from = room.at('Rob');
    await room.leave(bob, 'Bob');
    bob.send(`<presence to='${from}'><x xmlns='${MUC}'/>${forged}</presence>`);
    room.say(bob, 'aloud', forged);
    bob.send(`<message to='${room.at('Ann')}' type='chat'><body>aside</body>${forged}</message>`);
    bob.send(`<message to='${room.address}' type='groupchat'><subject>News</subject></message>`);
    for (const name of ['presence', 'message', 'message', 'message'])
      expect(idsIn(await ann.next(name, { from }))).toEqual(ids);
    await room.leave(cy, 'Cy');
    await room.enter(cy, 'Cy');
    expect(idsIn(await cy.next((tag) => tag.attrs.id === 'aloud' && tag.find('delay')))).toEqual(ids);

    const { room: other } = await cast.room();
    expect(idsIn(await other.enter(bob, 'Bob'))).not.toEqual(ids);
  });

  test('entering shows the occupants, oneself, the history and the subject, in that order', async () => {
    const { room, ann, bob } = await cast.room();
    for (const text of ['one', 'two', 'three']) room.say(ann, text);
    ann.send(
      `<message to='${room.address}' type='groupchat'><active xmlns='http://jabber.org/protocol/chatstates'/></message>`,
    );
    ann.send(`<message to='${room.address}' type='groupchat'><subject>Roses</subject></message>`);
    await ann.sync();
    bob.send(`<presence to='${room.at('Bob')}'><x xmlns='${MUC}'><history maxstanzas='2'/></x></presence>`);
    await room.speak(bob, 'four');
    const shown = room.unread(bob);
    const gist = (tag) => tag.find('body')?.text ?? tag.find('subject')?.text ?? tag.attrs.from;
    expect(shown.map(gist)).toEqual([room.at('Ann'), room.at('Bob'), 'two', 'three', 'Roses']);
    expect(shown[0].find('item').attrs).toEqual({ affiliation: 'owner', role: 'moderator', jid: ann.jid });
    expect(shown[1].codes).toEqual([100, 110, 170]);
    expect(shown[2].find('delay').attrs.from).toBe(room.address);
  });

  test('what is said while someone enters reaches them once and in order', async () => {
    const { room, ann, bob } = await cast.room();
    const texts = Array.from({ length: 15 }, (_, index) => `m${index}`);
    const joined = bob.join(room.address, 'Bob');
    for (const text of texts) await room.speak(ann, text);
    await joined;
    await room.speak(bob, 'end');
    expect(room.unread(bob).flatMap((tag) => tag.find('body')?.text ?? [])).toEqual(texts);
  });

  test.each([
    ['a password', { passwordprotectedroom: 1, roomsecret: 'sesame' }, 'Bob', 'not-authorized', 'auth'],
    ['members only', { membersonly: 1 }, 'Bob', 'registration-required', 'auth'],
    ['a limit', { maxusers: 1 }, 'Bob', 'service-unavailable', 'wait'],
    ['a nick in use', {}, 'ann', 'conflict', 'cancel'],
    ['a blank nick', {}, ' ', 'not-acceptable', 'modify'],
  ])('entry is refused for %s', async (_what, settings, nick, condition, type) => {
    const { room, bob } = await cast.room(settings);
    const refusal = await room.enter(bob, nick);
    expect(refusal.condition).toEqual(condition);
    expect(refusal.find('error').attrs).toEqual({ type, by: room.address });
  });

  test('a presence that does not ask to enter is answered with a kick, and entering again shows everything', async () => {
    const { room, ann, bob } = await cast.room();
    bob.send(`<presence to='${room.at('Bob')}'/><presence to='${room.address}' id='bare'/>`);
    expect((await room.presence(bob, 'Bob')).codes).toEqual([110, 307, 333]);
    expect(await outcome(bob.next('presence', { id: 'bare' }))).toBe('jid-malformed');
    for (let times = 0; times < 2; times++) {
      await room.enter(bob, 'Bob');
      expect((await room.presence(bob, 'Ann')).find('item').attrs.jid).toBe(ann.jid);
    }
  });

  test('a change of nick, a status and leaving are shown to both sides', async () => {
    const { room, ann, bob } = await cast.fullRoom();
    bob.send(`<presence to='${room.at('Cy')}'/><presence to='${room.at('Robert')}'><show>xa</show></presence>`);
    bob.send(`<presence to='${room.at('Robert')}' type='unavailable'><status>bye</status></presence>`);
    expect(await outcome(bob.next('presence', { type: 'error' }))).toBe('conflict');
    for (const [client, own] of [
      [ann, []],
      [bob, [110]],
    ]) {
      expect((await room.presence(client, 'Bob', { nick: 'Robert' })).codes).toEqual([...own, 303]);
      expect((await room.presence(client, 'Robert')).find('show').text).toBe('xa');
      const left = await room.presence(client, 'Robert', { role: 'none' });
      expect(left.codes).toEqual(own);
      expect(left.find('status').text).toBe('bye');
    }
    expect(await outcome(room.speak(bob, 'outside'))).toBe('not-acceptable');
    expect(await outcome(new TestRoom().speak(bob, 'nowhere'))).toBe('item-not-found');
  });

  test('a second session shares the nick, gets private messages too, and leaves by going offline', async () => {
    const { room, ann, bob } = await cast.fullRoom();
    const phone = await RawXmpp.logIn(cast.deployment, bob.jid.split('@')[0], { resource: 'phone' });
    const own = await room.enter(phone, 'Other');
    expect(own.attrs.from).toEqual(room.at('Bob'));
    expect(own.codes).toEqual([100, 110, 170, 210]);
    ann.send(`<message to='${room.at('Bob')}' type='chat' id='psst'><body>psst</body></message>`);
    for (const client of [bob, phone]) {
      const heard = await client.next('message', { id: 'psst', from: room.at('Ann'), to: client.jid });
      expect(heard.all('x', `${MUC}#user`)).toHaveLength(1);
    }
    await room.leave(bob, 'Bob');
    phone.send("<presence type='unavailable'/>");
    expect((await room.presence(ann, 'Bob', { role: 'none' })).find('item').attrs.jid).toBe(phone.jid);
    phone.close();
  });

  test('an occupant cannot put words in the mouth of the room', async () => {
    const { room, ann, bob } = await cast.room();
    const forged = `<x xmlns='${MUC}#user'><status code='110'/></x>`;
    const stamp = `<delay xmlns='urn:xmpp:delay' from='${room.address}' stamp='2001-01-01T00:00:00Z'/>`;
    bob.send(`<presence to='${room.at('Bob')}'><x xmlns='${MUC}'/>${forged}</presence>`);
    room.say(bob, 'hi', `${forged}${stamp}<stanza-id xmlns='urn:xmpp:sid:0' by='${room.address}' id='mine'/>`);
    expect((await room.presence(ann, 'Bob')).codes).toEqual([]);
    const message = await ann.next('message', { from: room.at('Bob') });
    expect(message.codes).toEqual([]);
    expect(message.find('delay')).toBeUndefined();
    expect(message.all('stanza-id').map(({ attrs }) => attrs.id)).toEqual([expect.not.stringMatching('mine')]);
  });

  test('an anonymous room shows addresses to moderators only, new ones included', async () => {
    const { room, ann, bob, cy } = await cast.fullRoom({ whois: 'moderators' });
    expect((await room.presence(ann, 'Cy')).find('item').attrs.jid).toBe(cy.jid);
    await room.speak(bob, 'hello');
    expect(JSON.stringify(room.unread(bob))).not.toMatch(new RegExp(`${ann.bareJid}|${cy.bareJid}`));
    await room.setRole(ann, 'Bob', 'moderator');
    await room.presence(bob, 'Cy', { jid: cy.jid });
  });

  test('occupants whose role is not shown come into sight with another', async () => {
    const { room, ann, bob } = await cast.fullRoom({ presencebroadcast: ['moderator'] });
    await room.speak(ann, 'anyone?');
    expect(room.unread(ann).filter(({ name }) => name === 'presence')).toEqual([]);
    await room.setRole(ann, 'Cy', 'moderator');
    await room.presence(bob, 'Cy', { role: 'moderator' });
    await room.configure(ann, { presencebroadcast: ['moderator', 'participant'] });
    await room.presence(ann, 'Bob', { role: 'participant' });
  });

  test('private messages that cannot go are bounced', async () => {
    const { room, ann, bob, cy } = await cast.room({ allowpm: 'moderators' });
    await room.enter(bob, 'Bob');
    const whisper = (client, nick, type = 'chat') => {
      client.send(`<message to='${room.at(nick)}' type='${type}' id='psst'><body>psst</body></message>`);
      return outcome(client.next('message', { id: 'psst' }));
    };
    expect(await whisper(ann, 'Bob', 'groupchat')).toBe('bad-request');
    expect(await whisper(ann, 'Nobody')).toBe('item-not-found');
    expect(await whisper(bob, 'Ann')).toBe('forbidden');
    expect(await whisper(cy, 'Ann')).toBe('not-acceptable');
  });

  test('a request reaches an occupant without showing addresses, and a self-ping tells whether one is inside', async () => {
    const { room, ann, bob, cy } = await cast.room();
    await room.enter(bob, 'Bob');
    await room.presence(ann, 'Bob');
    const answer = ann.iq('get', "<query xmlns='jabber:iq:version'/>", room.at('Bob'));
    const { attrs } = await bob.next('iq', { from: room.at('Ann'), type: 'get' });
    bob.send(`<iq type='result' id='${attrs.id}' to='${attrs.from}'><query xmlns='jabber:iq:version'>1</query></iq>`);
    expect((await answer).attrs.from).toEqual(room.at('Bob'));
    expect((await answer).find('query').text).toBe('1');
    expect(await outcome(bob.iq('get', PING, room.at('Bob')))).toBe('result');
    expect(await outcome(cy.iq('get', PING, room.at('Cy')))).toBe('not-acceptable');
    expect(await outcome(cy.iq('get', `<query xmlns='${INFO}'/>`, room.at('Bob')))).toBe('bad-request');
  });

  test('an occupant who bounces a stanza as undeliverable is removed', async () => {
    const { room, ann, bob } = await cast.fullRoom();
    const error = "<error type='cancel'><gone xmlns='urn:ietf:params:xml:ns:xmpp-stanzas'/></error>";
    bob.send(`<message to='${room.at('Ann')}' type='error'>${error}</message>`);
    expect((await room.presence(ann, 'Bob', { role: 'none' })).codes).toEqual([333]);
  });

  test('an invitation brings the password and membership, waits for its reader, and can be declined', async () => {
    const { room, ann, bob } = await cast.room({ membersonly: 1, passwordprotectedroom: 1, roomsecret: 'sesame' });
    const name = uniqueName('dee');
    await cast.deployment.createAccount(name);
    ann.send(toRoom(room, `<invite to='${name}@localhost'><reason>Come</reason><continue thread='t'/></invite>`));
    await ann.sync();
    const dee = await RawXmpp.logIn(cast.deployment, name, { replica: 1 });
    const invitation = await dee.next('message', { from: room.address });
    expect(invitation.find('invite').attrs.from).toBe(ann.bareJid);
    expect(invitation.find('continue').attrs.thread).toBe('t');
    expect(['reason', 'password'].map((part) => invitation.find(part).text)).toEqual(['Come', 'sesame']);

    dee.send(toRoom(room, `<decline to='${ann.bareJid}'><reason>Busy</reason></decline>`));
    const declined = await ann.next((tag) => tag.find('decline'), { from: room.address });
    expect(declined.find('decline').attrs.from).toEqual(dee.bareJid);
    expect(declined.find('reason').text).toBe('Busy');
    expect((await room.enter(dee, 'Dee', '<password>sesame</password>')).find('item').attrs.affiliation).toBe('member');
    dee.send(toRoom(room, `<invite to='${bob.bareJid}'/>`));
    expect(await outcome(dee.next('message', { id: 'wish', type: 'error' }))).toBe('forbidden');
    ann.send(toRoom(room, "<invite to='nobody@localhost'/>"));
    expect(await outcome(ann.next('message', { id: 'wish', type: 'error' }))).toBe('item-not-found');
    dee.close();
  });

  test('registering makes a member and reserves a nick, until a ban', async () => {
    const { room, ann, bob, cy } = await cast.room();
    const register = (client, type, children = '') =>
      client.iq(type, `<query xmlns='jabber:iq:register'>${children}</query>`, room.address);
    const wish = submit({ FORM_TYPE: `${MUC}#register`, 'muc#register_roomnick': 'Captain' });
    expect(fieldsOf(await register(bob, 'get'))).toHaveProperty(['muc#register_roomnick']);
    expect(await outcome(register(bob, 'set', submit({})))).toBe('bad-request');
    expect(await outcome(register(bob, 'set', wish))).toBe('result');
    expect((await register(bob, 'get')).find('username').text).toBe('Captain');
    const reserved = await bob.iq('get', `<query xmlns='${INFO}' node='x-roomuser-item'/>`, room.address);
    expect(reserved.find('identity').attrs.name).toBe('Captain');
    expect(await room.list(ann, "affiliation='member'")).toEqual([
      { affiliation: 'member', jid: bob.bareJid, nick: 'Captain' },
    ]);
    expect(await outcome(register(cy, 'set', wish))).toBe('conflict');
    expect(await outcome(room.enter(cy, 'captain'))).toBe('conflict');

    await room.affiliate(ann, bob, 'outcast');
    await room.configure(ann, { moderatedroom: 1 });
    expect((await room.enter(cy, 'Captain')).find('item').attrs.role).toBe('visitor');
    for (const client of [bob, cy]) expect(await outcome(register(client, 'set', wish))).toBe('not-allowed');
  });

  test('discovery lists public rooms, page by page, and describes a room', async () => {
    const { room, bob } = await cast.room({
      roomname: 'Garden',
      roomdesc: 'Green',
      membersonly: 1,
      whois: 'moderators',
    });
    const { room: hidden } = await cast.room({ publicroom: 0 });
    const listed = [];
    for (let after = ''; after !== undefined; ) {
      const set = `<set xmlns='http://jabber.org/protocol/rsm'><max>7</max><after>${after}</after></set>`;
      const page = await bob.iq(
        'get',
        `<query xmlns='http://jabber.org/protocol/disco#items'>${set}</query>`,
        'conference.localhost',
      );
      listed.push(...page.all('item').map(({ attrs }) => attrs.jid));
      after = page.find('last')?.text;
    }
    expect([room, hidden].map(({ address }) => listed.filter((jid) => jid === address).length)).toEqual([1, 0]);
    const info = await bob.iq('get', `<query xmlns='${INFO}'/>`, room.address);
    expect(info.find('identity').attrs).toEqual({ category: 'conference', type: 'text', name: 'Garden' });
    const features = info.all('feature').map(({ attrs }) => attrs.var);
    expect(features).toEqual(expect.arrayContaining([MUC, 'muc_membersonly', 'muc_semianonymous', 'muc_temporary']));
    expect(fieldsOf(info)).toMatchObject({ 'muc#roominfo_description': 'Green', 'muc#roominfo_occupants': '1' });
  });

  test('a guest of another protocol is an occupant who changes nick and gets private messages', async () => {
    const { ann, deployment } = cast;
    const lobby = 'lobby@conference.localhost';
    await ann.join(lobby, 'Ann');
    const guest = await Wire.connect(deployment.port('linechat', 1));
    guest.write('LOGIN Zoë\r\nLOGIN Zed\r\n');
    expect((await ann.next('presence', { from: `${lobby}/Zoë`, type: 'unavailable' })).codes).toEqual([303]);
    expect((await ann.next('presence', { from: `${lobby}/Zed` })).find('item').attrs.jid).toBe(
      'zed@localhost/linechat',
    );
    ann.send(`<message to='${lobby}/Zed' type='chat'><body>psst</body></message>`);
    await guest.through('psst');
    guest.close();
  });
}
