// What moderators and admins can do in a room: XEP-0045, sections 8 and 9.

import { uniqueName } from '@partyline/testkit';
import { expect, test } from 'vitest';
import { RawXmpp } from '../../clients/xmpp-raw.ts';
import { fieldsOf, MUC, outcome, submit } from './cast.ts';

export function moderatorCases(cast) {
  test('the subject is for moderators, and a message with a thread does not change it', async () => {
    const { room, ann, bob } = await cast.fullRoom();
    const send = (client, id, children) => {
      client.send(`<message to='${room.address}' type='groupchat' id='${id}'>${children}</message>`);
    };
    send(bob, 'mine', '<subject>Mine</subject>');
    expect(await outcome(bob.next('message', { id: 'mine' }))).toBe('forbidden');
    send(bob, 'thread', '<subject>Mine</subject><thread>t</thread>');
    expect(await outcome(ann.next('message', { id: 'thread' }))).toBe('groupchat');
    await room.configure(ann, { changesubject: 1 });
    send(bob, 'ours', '<subject>Ours</subject>');
    await ann.next((tag) => tag.find('subject')?.text === 'Ours', { from: room.at('Bob') });
  });

  test('a kick is shown with who did it and why, and goes down the ranks only', async () => {
    const { room, ann, bob, cy } = await cast.fullRoom();
    expect(await room.setRole(bob, 'Cy', 'none')).toBe('forbidden');
    await room.setRole(ann, 'Bob', 'moderator');
    expect(await room.setRole(bob, 'Ann', 'none')).toBe('not-allowed');
    expect(await room.setRole(bob, 'Ann', 'participant')).toBe('not-allowed');
    expect(await room.setRole(bob, 'Cy', 'moderator')).toBe('forbidden');
    expect(await room.setRole(bob, 'Nobody', 'none')).toBe('item-not-found');
    expect(await room.setRole(bob, 'Cy', 'none')).toBe('result');
    expect((await room.presence(ann, 'Cy', { role: 'none' })).codes).toEqual([307]);
    const own = await room.presence(cy, 'Cy', { role: 'none' });
    expect(own.codes).toEqual([110, 307]);
    expect(own.find('actor').attrs.nick).toBe('Bob');
    expect(own.find('reason').text).toBe('Because');
  });

  test('a visitor asks for voice, and keeps it from one visit to the next', async () => {
    const { room, ann, bob } = await cast.fullRoom({ moderatedroom: 1 });
    expect(await outcome(room.speak(bob, 'hello?'))).toBe('forbidden');
    bob.send(
      `<message to='${room.address}'>${submit({ FORM_TYPE: `${MUC}#request`, 'muc#role': 'participant' })}</message>`,
    );
    const request = fieldsOf(await ann.next((tag) => tag.find('field'), { from: room.address }));
    expect(request).toMatchObject({ 'muc#jid': bob.jid, 'muc#roomnick': 'Bob' });
    const approval = `<message to='${room.address}' id='yes'>${submit({ ...request, 'muc#request_allow': 'true' })}</message>`;
    bob.send(approval);
    expect(await outcome(bob.next('message', { id: 'yes' }))).toBe('forbidden');
    ann.send(approval);
    await room.presence(bob, 'Bob', { role: 'participant' });
    expect(await room.list(ann, "role='participant'")).toEqual([
      { affiliation: 'none', jid: bob.jid, nick: 'Bob', role: 'participant' },
    ]);
    expect(await room.list(bob, "role='participant'")).toBe('forbidden');
    await room.leave(bob, 'Bob');
    await room.enter(bob, 'Bob');
    expect(await outcome(room.speak(bob, 'hello'))).toBe('groupchat');
    await room.configure(ann, { moderatedroom: 0 });
    await room.presence(bob, 'Cy', { role: 'participant' });
  });

  test('voice is not taken from an equal or from an admin', async () => {
    const { room, ann, bob, cy } = await cast.fullRoom({ moderatedroom: 1 });
    for (const client of [bob, cy]) await room.affiliate(ann, client, 'member');
    await room.setRole(ann, 'Bob', 'moderator');
    expect(await room.setRole(bob, 'Cy', 'visitor')).toBe('not-allowed');
    expect(await room.setRole(ann, 'Cy', 'visitor')).toBe('result');
    await room.affiliate(ann, cy, 'admin');
    expect(await room.setRole(ann, 'Cy', 'visitor')).toBe('not-allowed');
  });

  test('a ban removes, keeps out and is listed, and a list is changed wholly or not at all', async () => {
    const { room, ann, bob, cy } = await cast.fullRoom();
    const ban = (...jids) =>
      jids.map((jid) => `<item jid='${jid}' affiliation='outcast'><reason>Treason</reason></item>`).join('');
    expect(await room.affiliate(bob, cy, 'outcast')).toBe('forbidden');
    await room.affiliate(ann, bob, 'admin');
    expect(await outcome(room.admin(bob, 'set', ban(cy.bareJid, ann.bareJid)))).toBe('not-allowed');
    expect(await outcome(room.admin(bob, 'set', ban(cy.bareJid, bob.bareJid)))).toBe('conflict');
    expect(await room.list(bob, "affiliation='outcast'")).toEqual([]);

    expect(await outcome(room.admin(bob, 'set', ban(cy.jid, 'far@example.org/x')))).toBe('result');
    expect((await room.presence(cy, 'Cy', { affiliation: 'outcast' })).codes).toEqual([110, 301]);
    expect(await outcome(room.enter(cy, 'Cy'))).toBe('forbidden');
    const banned = await room.list(bob, "affiliation='outcast'");
    expect(banned.map(({ jid }) => jid).sort()).toEqual(['far@example.org', cy.bareJid]);
    await room.affiliate(bob, cy, 'none');
    expect((await room.enter(cy, 'Cy')).codes).toContain(110);
  });

  test('a ban on a name that nobody holds falls on whoever takes it', async () => {
    const { room, ann } = await cast.room();
    const name = uniqueName('later');
    const future = { bareJid: `${name}@localhost` };
    expect(await room.affiliate(ann, future, 'member')).toBe('item-not-found');
    expect(await room.affiliate(ann, future, 'outcast')).toBe('result');
    expect(await room.list(ann, "affiliation='outcast'")).toEqual([{ affiliation: 'outcast', jid: future.bareJid }]);
    const holder = await RawXmpp.signUp(cast.deployment, name);
    expect(await outcome(room.enter(holder, 'Dee'))).toBe('forbidden');
    await room.affiliate(ann, holder, 'none');
    expect(await room.list(ann, "affiliation='outcast'")).toEqual([]);
    expect((await room.enter(holder, 'Dee')).codes).toContain(110);
    holder.close();
  });

  test('a ban on the domain falls on everyone who is on no list', async () => {
    const { room, ann, bob, cy } = await cast.fullRoom();
    const items = `<item jid='localhost' affiliation='outcast'/><item jid='${bob.bareJid}' affiliation='member'/>`;
    expect(await outcome(room.admin(ann, 'set', items))).toBe('result');
    expect((await room.presence(cy, 'Cy', { affiliation: 'outcast' })).codes).toEqual([110, 301]);
    expect(await outcome(room.enter(cy, 'Cy'))).toBe('forbidden');
    expect(await room.list(ann, "affiliation='outcast'")).toEqual([{ affiliation: 'outcast', jid: 'localhost' }]);
    expect(await outcome(room.speak(bob, 'spared'))).toBe('groupchat');
    await room.affiliate(ann, bob, 'none');
    expect((await room.presence(bob, 'Bob', { affiliation: 'outcast' })).codes).toEqual([110, 301]);
    await room.affiliate(ann, { bareJid: 'localhost' }, 'none');
    expect((await room.enter(cy, 'Cy')).codes).toContain(110);
  });

  test('registering with a members-only room takes the approval of an admin who is in it', async () => {
    const { room, ann, bob, cy } = await cast.room({ membersonly: 1, persistentroom: 1 });
    const wish = `<query xmlns='jabber:iq:register'>${submit({ 'muc#register_roomnick': 'Mate' })}</query>`;
    expect(await outcome(bob.iq('set', wish, room.address))).toBe('result');
    const asked = fieldsOf(await ann.next((tag) => room.sent(tag) && tag.find('field')));
    const answer = (client, allow) =>
      client.send(`<message to='${room.address}'>${submit({ ...asked, 'muc#register_allow': allow })}</message>`);
    answer(bob, 1);
    expect(await outcome(bob.next('message', { type: 'error' }))).toBe('forbidden');
    answer(ann, 0);
    expect(await room.list(ann, "affiliation='member'")).toEqual([]);
    answer(ann, 1);
    await bob.next((tag) => tag.find('invite'), { from: room.address });
    expect(await room.list(ann, "affiliation='member'")).toEqual([
      { affiliation: 'member', jid: bob.bareJid, nick: 'Mate' },
    ]);
    await room.affiliate(ann, bob, 'outcast');
    answer(ann, 1);
    expect(await room.list(ann, "affiliation='member'")).toEqual([]);
    await room.leave(ann, 'Ann');
    expect(await outcome(cy.iq('set', wish, room.address))).toBe('not-allowed');
  });

  test('a new member is invited, may read the lists, and is put out on losing membership', async () => {
    const { room, ann, bob, cy } = await cast.room({ membersonly: 1 });
    await room.affiliate(ann, bob, 'member');
    await bob.next((tag) => tag.find('invite'), { from: room.address });
    await ann.next((tag) => tag.name === 'message' && tag.find('item')?.attrs.jid === bob.bareJid);
    expect(await room.list(bob, "affiliation='owner'")).toEqual([{ affiliation: 'owner', jid: ann.bareJid }]);
    expect(await room.list(bob, "affiliation='outcast'")).toBe('forbidden');
    expect(await room.list(cy, "affiliation='member'")).toBe('forbidden');
    await room.configure(ann, { whois: 'moderators' });
    expect(await room.list(bob, "affiliation='member'")).toBe('forbidden');
    await room.enter(bob, 'Bob');
    await room.affiliate(ann, bob, 'none');
    expect((await room.presence(ann, 'Bob', { affiliation: 'none' })).codes).toEqual([321]);
  });

  test('a malformed item is refused', async () => {
    const { room, ann } = await cast.room();
    for (const [item, condition] of [
      ['', 'bad-request'],
      ["<item nick='Ann' role='visitor' affiliation='member'/>", 'bad-request'],
      ["<item nick='Ann' role='king'/>", 'bad-request'],
      ["<item affiliation='member'/>", 'bad-request'],
      ["<item affiliation='member' jid='@'/>", 'jid-malformed'],
      ["<item affiliation='member' jid='nobody@localhost'/>", 'item-not-found'],
    ]) {
      expect(await outcome(room.admin(ann, 'set', item)), item).toEqual(condition);
    }
  });
}
