import { deployments, uniqueName } from '@partyline/testkit';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { hotline } from '../clients/hotline.ts';
import { RawXmpp } from '../clients/xmpp-raw.ts';
import { alsoAs, gist, ROSTER, received, rosterOf, subscribe, twoUsers } from './people.ts';
import { nameOf } from './transports.ts';

const BLOCKING = 'urn:xmpp:blocking';
const PING = "<ping xmlns='urn:xmpp:ping'/>";
const setItem = (client, item, to?) => client.iq('set', `<query xmlns='${ROSTER}'>${item}</query>`, to);
const nextPush = (client) => client.next('iq', { type: 'set' });
const step = (from, to, type) => from.send(`<presence to='${to.bareJid}' type='${type}'/>`);
const gists = async (reader, writer) => (await received(reader, writer)).map(gist);
const block = (client, verb, ...jids) =>
  client.iq('set', `<${verb} xmlns='${BLOCKING}'>${jids.map((jid) => `<item jid='${jid}'/>`).join('')}</${verb}>`);

describe.each(deployments)('$where', ({ start }) => {
  let server;
  beforeAll(async () => {
    server = await start({ 'xmpp.privateIqs': true });
  });
  afterAll(() => server.stop());

  describe('the roster', () => {
    test('an item is stored as given, and pushed to the resources that have asked for the roster', async () => {
      const [, ann] = await twoUsers(server);
      const asked = await alsoAs(server, ann, 'asked');
      const other = await RawXmpp.logIn(server, nameOf(ann), { resource: 'other', available: false });
      const item = "<item jid='Nurse@Example.com' name='Nurse' subscription='both' ask='subscribe'>";
      expect((await setItem(ann, `${item}<group>A</group><group>B</group></item>`)).attrs.type).toBe('result');
      for (const client of [ann, asked]) {
        const pushed = (await nextPush(client)).find('item');
        expect(pushed.attrs).toEqual({ jid: 'nurse@example.com', name: 'Nurse', subscription: 'none' });
        expect(pushed.children.map(({ text }) => text)).toEqual(['A', 'B']);
      }
      await setItem(asked, "<item jid='nurse@example.com' name=''/>");
      expect((await nextPush(ann)).find('item')).toMatchObject({ children: [] });
      expect(await rosterOf(ann)).toEqual([{ jid: 'nurse@example.com', subscription: 'none' }]);
      await setItem(ann, "<item jid='nurse@example.com' subscription='remove'/>");
      expect(gist(await nextPush(ann))).toBe('push remove');
      expect(await rosterOf(ann)).toEqual([]);
      expect(await received(other, ann)).toEqual([]);
    });

    test('a bad change gets the error of section 2.3.3 or 2.5.3, and changes nothing', async () => {
      const [ann, bob] = await twoUsers(server);
      const long = 'x'.repeat(1024);
      for (const [item, condition, to] of [
        ['', 'bad-request'],
        ['<item/>', 'bad-request'],
        ["<item jid='a@b'/><item jid='c@d'/>", 'bad-request'],
        ["<item jid='a@b'><group>A</group><group>A</group></item>", 'bad-request'],
        ["<item jid='a@b'><group/></item>", 'not-acceptable'],
        [`<item jid='a@b'><group>${long}</group></item>`, 'not-acceptable'],
        [`<item jid='a@b' name='${long}'/>`, 'not-acceptable'],
        ["<item jid='@@'/>", 'jid-malformed'],
        ["<item jid='a@b' subscription='remove'/>", 'item-not-found'],
        ["<item jid='a@b'/>", 'forbidden', bob.bareJid],
        ["<item jid='a@b'/>", 'service-unavailable', 'nobody@localhost'],
      ]) {
        expect((await setItem(ann, item, to)).condition, item).toBe(condition);
      }
      expect(await rosterOf(ann)).toEqual([]);
      expect(await rosterOf(bob)).toEqual([]);
    });

    test('a client with a copy gets only what has changed, unless something was removed', async () => {
      const [ann] = await twoUsers(server);
      const since = (ver) => ann.iq('get', `<query xmlns='${ROSTER}' ver='${ver}'/>`);
      const versions = [];
      for (const item of ["jid='a@x'", "jid='b@x'", "jid='c@x'", "jid='b@x' name='B'"]) {
        await setItem(ann, `<item ${item}/>`);
        versions.push((await nextPush(ann)).find('query').attrs.ver);
      }
      expect((await since('')).find('query').attrs.ver).toBe(versions[3]);
      expect((await since(versions[3])).children).toEqual([]);
      expect((await since(versions[0])).children).toEqual([]);
      const pushes = (await received(ann, ann)).map((push) => [
        push.find('item').attrs.jid,
        push.children[0].attrs.ver,
      ]);
      expect(pushes).toEqual([
        ['c@x', versions[2]],
        ['b@x', versions[3]],
      ]);
      await setItem(ann, "<item jid='a@x' subscription='remove'/>");
      expect((await since(versions[3])).all('item')).toHaveLength(2);
    });
  });

  describe('subscriptions', () => {
    test('are asked for, granted and cancelled in the order of section 3', async () => {
      const [ann, bob] = await twoUsers(server);
      ann.send(`<presence to='${bob.bareJid}/gone' type='subscribe' id='s1'/>`);
      expect((await bob.next('presence')).attrs).toEqual({
        from: ann.bareJid,
        to: bob.bareJid,
        type: 'subscribe',
        id: 's1',
      });
      expect(await gists(ann, ann)).toEqual(['push none ask']);
      expect(await rosterOf(bob)).toEqual([]);

      step(bob, ann, 'subscribed');
      expect(await gists(bob, bob)).toEqual(['push from']);
      await ann.next('presence', { from: bob.jid });
      expect(await gists(ann, bob)).toEqual(['subscribed', 'push to']);

      step(bob, ann, 'unsubscribed');
      expect(await gists(ann, bob)).toEqual(['unavailable', 'unsubscribed', 'push none']);
      expect(await gists(bob, bob)).toEqual(['push none']);
    });

    test('end with an unsubscribe, or both ways with the removal of the contact', async () => {
      const [ann, bob] = await twoUsers(server);
      await subscribe(ann, bob);
      step(ann, bob, 'unsubscribe');
      expect(await gists(bob, ann)).toEqual(['unsubscribe', 'push none']);
      expect(await gists(ann, ann)).toEqual(['unavailable', 'push none']);
      await subscribe(ann, bob);
      await subscribe(bob, ann);
      await setItem(ann, `<item jid='${bob.bareJid}' subscription='remove'/>`);
      expect(await gists(bob, ann)).toEqual(['unsubscribe', 'push to', 'unavailable', 'unsubscribed', 'push none']);
    });

    test('a request is kept whole and once, and shown at every initial presence until it is answered', async () => {
      const [ann, bob] = await twoUsers(server, { available: false });
      const request = `<presence to='${bob.bareJid}' type='subscribe'><status>hi</status><x xmlns='urn:example'/></presence>`;
      ann.send(request + request);
      expect(await gists(bob, ann)).toEqual([]);
      for (let round = 0; round < 2; round++) {
        bob.send("<presence/><presence type='unavailable'/>");
        const requests = (await received(bob, bob)).filter(({ attrs }) => attrs.type === 'subscribe');
        expect(requests).toMatchObject([{ children: [{ text: 'hi' }, { ns: 'urn:example' }] }]);
      }
      step(bob, ann, 'unsubscribed');
      bob.send('<presence/>');
      expect(await gists(bob, bob)).toEqual(['available']);
      expect(await gists(ann, bob)).toEqual(['push none ask', 'unsubscribed', 'push none']);
    });

    test('a pre-approval can be taken back, and otherwise answers the request', async () => {
      const [ann, bob] = await twoUsers(server);
      for (const type of ['subscribed', 'unsubscribed', 'subscribed']) step(bob, ann, type);
      expect(await gists(bob, bob)).toEqual(['push none approved', 'push none', 'push none approved']);
      expect(await gists(ann, bob)).toEqual([]);
      step(ann, bob, 'subscribe');
      await ann.next('presence', { from: bob.jid });
      expect(await gists(ann, ann)).toEqual(['push none ask', 'subscribed', 'push to']);
      expect(await gists(bob, ann)).toEqual(['push from']);
    });
  });

  describe('presence', () => {
    test('goes whole to subscribers and to the own resources, and to nobody else', async () => {
      const [ann, bob] = await twoUsers(server);
      await subscribe(ann, bob);
      const phone = await alsoAs(server, bob, 'phone');
      const children = [{ text: 'xa' }, { text: '5' }, { ns: 'urn:example' }];
      phone.send(
        "<presence id='p1' xml:lang='de'><show>xa</show><priority>5</priority><c xmlns='urn:example'/></presence>",
      );
      for (const reader of [ann, bob, phone]) {
        const attrs = { to: reader.bareJid, id: 'p1', 'xml:lang': 'de' };
        expect(await reader.next('presence', { from: phone.jid })).toMatchObject({ attrs, children });
      }
      await phone.next('presence', { from: bob.jid });

      ann.send("<presence type='unavailable'/><presence/>");
      expect((await ann.next('presence', { from: phone.jid })).children).toMatchObject(children);
      await ann.next('presence', { from: bob.jid });
      expect(await gists(bob, ann)).toEqual([]);

      phone.send("<presence type='unavailable' id='p2'><status>bye</status></presence>");
      for (const reader of [ann, bob, phone]) {
        const farewell = await reader.next('presence', { from: phone.jid, type: 'unavailable', id: 'p2' });
        expect(farewell.children).toMatchObject([{ text: 'bye' }]);
      }
      bob.close();
      await ann.next('presence', { from: bob.jid, type: 'unavailable' });
    });

    test('that is malformed gets bad-request', async () => {
      const [ann] = await twoUsers(server);
      const bad = ['<show>out</show>', '<show>xa</show><show>dnd</show>', '<priority>128</priority>'];
      ann.send(`<presence type='available'/>${bad.map((child) => `<presence>${child}</presence>`).join('')}`);
      expect((await received(ann, ann)).map(({ condition }) => condition)).toEqual(Array(4).fill('bad-request'));
    });

    test('that is directed is not followed by broadcasts, but by the end of the session', async () => {
      const [ann, bob] = await twoUsers(server);
      const hidden = await alsoAs(server, bob, 'hidden');
      ann.send(`<presence to='${bob.bareJid}'><show>chat</show></presence><presence><show>dnd</show></presence>`);
      ann.send(`<presence to='${bob.bareJid}/gone'/><presence to='nobody@localhost'/>`);
      expect(await received(bob, ann)).toMatchObject([{ attrs: { from: ann.jid }, children: [{ text: 'chat' }] }]);
      expect(await gists(hidden, ann)).toEqual([]);
      expect(await gists(ann, ann)).toEqual(['available']);
      ann.send(`<presence to='${hidden.jid}'/>`);
      await hidden.next('presence', { from: ann.jid, type: undefined });
      ann.close();
      for (const reader of [bob, hidden]) await reader.next('presence', { from: ann.jid, type: 'unavailable' });
    });

    test('is told to a probe only as far as the asker may see it', async () => {
      const [ann, bob] = await twoUsers(server);
      const probe = async (to) => {
        ann.send(`<presence to='${to}' type='probe' id='q'/>`);
        const answers = await received(ann, ann);
        return answers.map(({ attrs, children }) => [attrs.from, attrs.type, attrs.id, children.length]);
      };
      bob.send("<presence id='p'><show>away</show></presence>");
      expect(await probe(bob.jid)).toEqual([[bob.bareJid, 'unsubscribed', 'q', 0]]);
      expect(await probe('nobody@localhost')).toEqual([['nobody@localhost', 'unsubscribed', 'q', 0]]);
      bob.send(`<presence to='${ann.jid}'><show>dnd</show></presence>`);
      await ann.next('presence');
      expect(await probe(bob.jid)).toEqual([[bob.jid, undefined, 'q', 0]]);
      await subscribe(ann, bob);
      expect(await probe(bob.bareJid)).toEqual([[bob.jid, undefined, 'p', 1]]);
      const before = Date.now();
      bob.send("<presence type='unavailable'/>");
      await received(ann, bob);
      ann.send(`<presence to='${bob.bareJid}' type='probe' id='q'/>`);
      const answer = await ann.next('presence', { from: bob.bareJid, type: 'unavailable', id: 'q' });
      expect(Date.parse(answer.find('delay').attrs.stamp)).toBeGreaterThanOrEqual(before);
    });

    test('is what lets an IQ through, with xmpp.privateIqs', async () => {
      const [ann, bob] = await twoUsers(server);
      expect((await ann.iq('get', PING, bob.jid)).condition).toBe('service-unavailable');
      await subscribe(ann, bob);
      ann.send(`<iq type='get' id='q' to='${bob.jid}'>${PING}</iq>`);
      await bob.next('iq', { from: ann.jid, id: 'q' });
      bob.send(`<iq type='result' id='q' to='${ann.jid}'/>`);
      await ann.next('iq', { type: 'result', id: 'q' });
    });

    test('shows a Hotline contact come, go away and leave', async () => {
      const [ann] = await twoUsers(server);
      const name = uniqueName('zoe');
      ann.send(`<presence to='${name}@localhost' type='subscribe'/>`);
      await ann.sync();
      const zoe = await hotline.connect(server, name, 1);
      const { from } = (await ann.next('presence', { type: undefined })).attrs;
      expect(from).toMatch(new RegExp(`^${name}@localhost/hotline\\.`));
      zoe.send(304, { 113: 4, 215: 'at lunch' });
      const away = await ann.next((stanza) => stanza.find('show'), { from });
      expect(away.children).toMatchObject([{ text: 'away' }, { name: 'status', text: 'at lunch' }]);
      await zoe.close();
      await ann.next('presence', { from, type: 'unavailable' });
    });
  });

  describe('blocking', () => {
    test('stops every kind of stanza both ways, and hides presence until it is lifted', async () => {
      const [ann, bob] = await twoUsers(server);
      await subscribe(ann, bob);
      await block(bob, 'block', ann.bareJid);
      await ann.next('presence', { from: bob.jid, type: 'unavailable' });
      const stanzas = ({ jid, bareJid }) => `<message to='${jid}' type='chat'><body>hi</body></message>
        <message to='${jid}' type='headline'/><iq to='${jid}' type='get' id='1'>${PING}</iq>
        <iq to='${bareJid}' type='get' id='2'><query xmlns='${ROSTER}'/></iq>
        <presence to='${jid}'/><presence to='${bareJid}' type='probe'/>`;
      ann.send(stanzas(bob));
      expect((await received(ann, ann)).map(({ condition }) => condition)).toEqual(
        Array(4).fill('service-unavailable'),
      );
      bob.send(stanzas(ann));
      const refusals = (await received(bob, bob)).map((error) => error.find('blocked') && error.condition);
      expect(refusals).toEqual(Array(6).fill('not-acceptable'));

      await block(bob, 'unblock', ann.bareJid);
      expect(await gists(ann, bob)).toEqual(['available']);
    });

    test('keeps a list, whose changes go to the resources that have asked for it', async () => {
      const [, ann] = await twoUsers(server);
      const phone = await alsoAs(server, ann, 'phone');
      const jids = (stanza) => stanza.all('item').map(({ attrs }) => attrs.jid);
      const list = async () => jids(await phone.iq('get', `<blocklist xmlns='${BLOCKING}'/>`)).sort();
      const blocked = ['a@localhost', 'b@localhost/phone', 'example.org'];
      expect(await list()).toEqual([]);
      expect((await block(ann, 'block')).condition).toBe('bad-request');
      expect((await block(ann, 'block', '@@')).condition).toBe('jid-malformed');
      await block(ann, 'block', ...blocked);
      expect(jids(await nextPush(phone))).toEqual(blocked);
      expect(await list()).toEqual(blocked);
      expect(await rosterOf(phone)).toEqual([]);
      await block(ann, 'unblock');
      expect((await nextPush(phone)).children).toMatchObject([{ name: 'unblock', children: [] }]);
      expect(await list()).toEqual([]);
      expect(await gists(ann, ann)).toEqual([]);
    });

    test('can name one resource, or the whole domain, which holds against Hotline too', async () => {
      const [ann, bob] = await twoUsers(server);
      const phone = await alsoAs(server, bob, 'phone');
      await block(ann, 'block', phone.jid);
      phone.send(`<message to='${ann.jid}' type='chat'><body>hi</body></message><presence to='${ann.jid}'/>`);
      await phone.sync();
      expect(await gists(ann, bob)).toEqual([]);

      const zoe = await hotline.connect(server, uniqueName('zoe'), 1);
      ann.send(`<message to='${zoe.name}@localhost' type='chat'><body>hi</body></message>`);
      await block(ann, 'block', 'localhost');
      await expect(zoe.tell(nameOf(ann), 'hello')).rejects.toThrow('cannot be reached');
    });
  });
});
