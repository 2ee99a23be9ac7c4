// Message archives (XEP-0313) and stanza ids (XEP-0359).

import { uniqueName } from '@partyline/testkit';
import { expect, test } from 'vitest';
import { RawXmpp } from '../../clients/xmpp-raw.ts';
import { outcome, submit } from './cast.ts';

const MAM = 'urn:xmpp:mam:2';

async function query(client, archive, { page = '', ...fields } = {}) {
  const queryid = uniqueName('query');
  const children = `${submit({ FORM_TYPE: MAM, ...fields })}<set xmlns='http://jabber.org/protocol/rsm'>${page}</set>`;
  const answer = await client.iq('set', `<query xmlns='${MAM}' queryid='${queryid}'>${children}</query>`, archive);
  const results = client.unread
    .flatMap((tag) => tag.all('result', MAM))
    .filter(({ attrs }) => attrs.queryid === queryid);
  return {
    results,
    texts: results.map((result) => result.find('body')?.text),
    condition: answer.condition,
    complete: answer.find('fin')?.attrs.complete === 'true',
    first: answer.find('first')?.text,
    last: answer.find('last')?.text,
  };
}

export function archiveCases(cast) {
  test("a room's archive is paged both ways, by the ids that its messages came with", async () => {
    const { room, ann, bob } = await cast.room();
    const ids = [];
    for (const text of ['a', 'b', 'c', 'd', 'e']) ids.push((await room.speak(ann, text)).find('stanza-id').attrs.id);
    const read = (page) => query(bob, room.address, { page });
    expect(await read('<max>2</max>')).toMatchObject({
      texts: ['a', 'b'],
      first: ids[0],
      last: ids[1],
      complete: false,
    });
    expect(await read(`<max>3</max><after>${ids[1]}</after>`)).toMatchObject({
      texts: ['c', 'd', 'e'],
      complete: true,
    });
    expect(await read('<max>2</max><before/>')).toMatchObject({ texts: ['d', 'e'], complete: false });
    expect(await read(`<before>${ids[3]}</before>`)).toMatchObject({ texts: ['a', 'b', 'c'], complete: true });
    expect(await read(`<after>${ids[4]}</after>`)).toMatchObject({ texts: [], complete: true });
    for (const id of ['none', `${ids[1]}0`])
      expect((await read(`<after>${id}</after>`)).condition).toBe('item-not-found');

    const [result] = (await read('')).results;
    expect(result.find('message', 'jabber:client').attrs).toEqual({
      xmlns: 'jabber:client',
      from: room.at('Ann'),
      type: 'groupchat',
      id: 'a',
    });
    expect(result.find('item').attrs.jid).toBe(ann.bareJid);
  });

  test("a room's archive keeps the room's secrets", async () => {
    const { room, ann, bob, cy } = await cast.fullRoom({ whois: 'moderators' });
    for (const [client, text] of [
      [ann, 'a'],
      [ann, 'b'],
      [bob, 'c'],
      [bob, 'd'],
    ])
      await room.speak(client, text);
    expect((await query(cy, room.address)).results.map((result) => result.all('item').length)).toEqual([0, 0, 0, 0]);
    expect((await query(cy, room.address, { with: bob.bareJid })).condition).toBe('forbidden');
    const bobs = await query(ann, room.address, { with: bob.bareJid, page: '<max>1</max>' });
    expect(bobs).toMatchObject({ texts: ['c'], complete: false });
    await room.configure(ann, { membersonly: 1 });
    expect((await query(cy, room.address)).condition).toBe('forbidden');
  });

  test("a user's archive has both directions, and is searched by correspondent and time", async () => {
    const { bob, cy, deployment } = cast;
    const dee = await RawXmpp.signUp(deployment, uniqueName('dee'));
    const write = async (from, to, text) => {
      from.send(`<message to='${to.bareJid}' type='chat' id='${text}'><body>${text}</body></message>`);
      return to.next('message', { id: text });
    };
    const { attrs } = (await write(bob, dee, 'one')).find('stanza-id');
    await write(dee, bob, 'two');
    await write(dee, cy, 'three');
    await write(dee, dee, 'note');

    const all = await query(dee);
    expect(all.texts).toEqual(['one', 'two', 'three', 'note']);
    expect(all.first).toEqual(attrs.id);
    expect(attrs.by).toEqual(dee.bareJid);
    expect((await query(dee, undefined, { with: bob.bareJid })).texts).toEqual(['one', 'two']);
    expect((await query(dee, undefined, { with: dee.bareJid })).texts).toEqual(['note']);
    expect((await query(dee, undefined, { with: 'nobody@localhost' })).texts).toEqual([]);
    const stamps = all.results.map((result) => result.find('delay').attrs.stamp);
    const sameTime = all.texts.filter((_text, index) => stamps[index] === stamps[2]);
    expect((await query(dee, undefined, { start: stamps[2], end: stamps[2] })).texts).toEqual(sameTime);

    expect((await query(dee, undefined, { start: 'yesterday' })).condition).toBe('bad-request');
    expect((await query(dee, undefined, { colour: 'red' })).condition).toBe('feature-not-implemented');
    expect((await query(bob, dee.bareJid)).condition).toBe('forbidden');
    expect(await outcome(dee.iq('set', `<prefs xmlns='${MAM}' default='never'/>`))).toBe('feature-not-implemented');
    dee.close();
  });
}
