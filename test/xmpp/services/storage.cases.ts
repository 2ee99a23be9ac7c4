// PEP, vCards, private storage, and what the server says of itself.

import { uniqueName } from '@partyline/testkit';
import { expect, test } from 'vitest';
import { RawXmpp } from '../../clients/xmpp-raw.ts';
import { fieldsOf, INFO, outcome } from './cast.ts';
import { announceInterest, event, PUBSUB, pubsub, settings } from './pep.ts';

const asOwner = (client, type, children) => client.iq(type, `<pubsub xmlns='${PUBSUB}#owner'>${children}</pubsub>`);

function publish(client, node, id, { text = id, ...options } = {}) {
  const item = `<item id='${id}'><note xmlns='urn:example'>${text}</note></item>`;
  return pubsub(
    client,
    'set',
    `<publish node='${node}'>${item}</publish><publish-options>${settings(options)}</publish-options>`,
  );
}

async function notes(client, owner, node, { attrs = '', items = '' } = {}) {
  const answer = await pubsub(client, 'get', `<items node='${node}' ${attrs}>${items}</items>`, owner.bareJid);
  return answer.condition ?? answer.all('note', 'urn:example').map(({ text }) => text);
}

export function storageCases(cast) {
  test('contacts and own sessions hear of what they asked for: on subscribing, live, and on coming online', async () => {
    const signUp = (replica) => RawXmpp.signUp(cast.deployment, uniqueName('user'), { replica });
    const [dee, eve] = await Promise.all([signUp(0), signUp(1)]);
    await publish(dee, 'mood', 'glad');
    await announceInterest(eve, 'unverifiable', ['mood', 'diary']);
    await announceInterest(dee, 'unverifiable', ['diary']);
    expect(await notes(eve, dee, 'mood')).toBe('not-authorized');
    expect(await outcome(eve.iq('get', `<query xmlns='${INFO}'/>`, dee.bareJid))).toBe('service-unavailable');
    eve.send(`<presence type='subscribe' to='${dee.bareJid}'/>`);
    await dee.next('presence', { type: 'subscribe' });
    dee.send(`<presence type='subscribed' to='${eve.bareJid}'/>`);
    expect((await event(eve, dee, 'items', 'mood')).find('note').text).toBe('glad');
    expect(await notes(eve, dee, 'mood')).toEqual(['glad']);

    await publish(dee, 'diary', 'secret', { access_model: 'whitelist' });
    await event(dee, dee, 'items', 'diary');
    await publish(dee, 'tune', 'unwanted');
    const large = 'x'.repeat(100_000);
    await publish(dee, 'mood', 'large', { text: large });
    expect((await event(eve, dee, 'items', 'mood')).find('note').text).toBe(large);

    eve.send("<presence type='unavailable'/>");
    await announceInterest(eve, 'unverifiable', ['mood', 'diary']);
    expect((await event(eve, dee, 'items', 'mood')).find('delay')).toBeDefined();
    await pubsub(dee, 'set', "<retract node='mood'><item id='large'/></retract>");
    expect((await event(eve, dee, 'items', 'mood')).find('retract').attrs.id).toBe('large');
    await asOwner(dee, 'set', "<delete node='mood'/>");
    await event(eve, dee, 'delete', 'mood');
    expect([dee, eve].flatMap(({ unread }) => unread.filter((tag) => tag.find('event')))).toEqual([]);
    for (const client of [dee, eve]) client.close();
  });

  test('publish options make a node, and are conditions from then on', async () => {
    const { ann, bob } = cast;
    await publish(ann, 'keys', 'one');
    const refused = await publish(ann, 'keys', 'two', { access_model: 'open' });
    expect(refused.condition).toBe('conflict');
    expect(refused.find('precondition-not-met')?.ns).toEqual(`${PUBSUB}#errors`);
    await asOwner(
      ann,
      'set',
      `<configure node='keys'>${settings({ access_model: 'open', max_items: 'max' })}</configure>`,
    );
    expect(fieldsOf(await asOwner(ann, 'get', "<configure node='keys'/>"))).toMatchObject({
      'pubsub#access_model': 'open',
      'pubsub#max_items': 'max',
    });
    for (const id of ['two', 'three']) await publish(ann, 'keys', id, { access_model: 'open', persist_items: 'true' });
    expect(await notes(bob, ann, 'keys')).toEqual(['one', 'two', 'three']);
    expect(await notes(bob, ann, 'keys', { attrs: "max_items='1'" })).toEqual(['three']);
    expect(await notes(bob, ann, 'keys', { items: "<item id='two'/>" })).toEqual(['two']);
    expect(await outcome(pubsub(bob, 'set', "<publish node='keys'><item/></publish>", ann.bareJid))).toBe('forbidden');
    await asOwner(ann, 'set', "<purge node='keys'/>");
    expect(await notes(bob, ann, 'keys')).toEqual([]);

    await publish(ann, 'bookmarks', 'one', { access_model: 'whitelist' });
    expect(await notes(bob, ann, 'bookmarks')).toBe('not-allowed');
    expect(await notes(bob, ann, 'none')).toBe('item-not-found');
    const listed = await bob.iq('get', "<query xmlns='http://jabber.org/protocol/disco#items'/>", ann.bareJid);
    expect(listed.all('item').map(({ attrs }) => attrs.node)).toEqual(['keys']);
    expect(await outcome(pubsub(ann, 'set', "<create node='keys'/>"))).toBe('conflict');
    expect(await outcome(publish(ann, 'odd', 'one', { access_model: 'authorize' }))).toBe('not-acceptable');
  });

  test('discovery shows a stranger open nodes, and otherwise not whether an account exists', async () => {
    const { ann, bob } = cast;
    await publish(ann, 'shown', 'one', { access_model: 'open' });
    await publish(ann, 'kept', 'one');
    const ask = async (to, node) => {
      const items = await bob.iq('get', `<query xmlns='http://jabber.org/protocol/disco#items' node='${node}'/>`, to);
      const info = await outcome(bob.iq('get', `<query xmlns='${INFO}' node='${node}'/>`, to));
      return [info, items.condition ?? items.all('item').length];
    };
    expect(await ask(ann.bareJid, 'shown')).toEqual(['result', 1]);
    for (const [to, node] of [
      [ann.bareJid, 'kept'],
      [ann.bareJid, 'missing'],
      ['nobody@localhost', 'kept'],
    ])
      expect(await ask(to, node)).toEqual(['service-unavailable', 0]);
  });

  test('a vCard is read at the account and through a room', async () => {
    const { room, ann, bob } = await cast.fullRoom();
    const ask = (client, to) => client.iq('get', "<vCard xmlns='vcard-temp'/>", to);
    const card = "<vCard xmlns='vcard-temp'><FN>Ann &amp; Co</FN></vCard>";
    expect((await ask(ann)).find('vCard').children).toEqual([]);
    for (const to of [ann.bareJid, 'nobody@localhost']) expect(await outcome(ask(bob, to))).toBe('service-unavailable');
    expect(await outcome(bob.iq('set', card, ann.bareJid))).toBe('forbidden');
    await ann.iq('set', card);
    for (const to of [ann.bareJid, room.at('Ann')])
      expect((await ask(bob, to)).find('FN', 'vcard-temp').text).toBe('Ann & Co');
  });

  test('private storage is kept by element, for its owner alone', async () => {
    const { ann, bob } = cast;
    const ask = (client, type, child, to) => client.iq(type, `<query xmlns='jabber:iq:private'>${child}</query>`, to);
    await ask(ann, 'set', "<prefs xmlns='urn:a'>mine</prefs>");
    expect((await ask(ann, 'get', "<prefs xmlns='urn:a'/>")).find('prefs', 'urn:a').text).toBe('mine');
    expect((await ask(ann, 'get', "<prefs xmlns='urn:b'/>")).find('prefs', 'urn:b').text).toBe('');
    expect(await outcome(ask(bob, 'get', "<prefs xmlns='urn:a'/>", ann.bareJid))).toBe('forbidden');
    await ask(ann, 'set', "<p:odd xmlns:p='urn:c' p:a='1' stream:b='2' xml:lang='en'><in xmlns=''>&#13;</in></p:odd>");
    expect((await ask(ann, 'get', "<odd xmlns='urn:c'/>")).find('in', '').text).toBe('\r');
    expect(await outcome(ask(ann, 'set', '<prefs/>'))).toBe('not-acceptable');
  });

  test('the server tells its version, and offers capabilities that can be looked up', async () => {
    const { ann, deployment } = cast;
    expect((await ann.iq('get', "<query xmlns='jabber:iq:version'/>", 'localhost')).find('version').text).toMatch(
      /^\d+\./,
    );
    const info = await ann.iq('get', `<query xmlns='${INFO}'/>`, 'localhost');
    const later = await RawXmpp.connect(deployment);
    await later.open();
    await later.startTls();
    await later.authenticate(ann.jid.split('@')[0]);
    const { node, ver } = (await later.open()).find('c').attrs;
    later.close();
    const again = await ann.iq('get', `<query xmlns='${INFO}' node='${node}#${ver}'/>`, 'localhost');
    expect(again.find('query').children).toEqual(info.find('query').children);
    expect(await outcome(ann.iq('get', `<query xmlns='${INFO}' node='${node}#other'/>`, 'localhost'))).toBe(
      'item-not-found',
    );
  });
}
