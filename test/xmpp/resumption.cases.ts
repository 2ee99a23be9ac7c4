// Stream management (XEP-0198). In a cluster, a client resumes at another process than the one that it lost.

import { type Deployment, eventually } from '@partyline/testkit';
import { expect, test } from 'vitest';
import { RawXmpp, type ScriptedXmpp, type Tag } from '../clients/xmpp-raw.ts';
import { BoshXmpp, WebSocketXmpp } from '../clients/xmpp-web.ts';
import { chat, goesOffline, isOnline, nameOf, SM, signUp, textsIn, waitingFor } from './transports.ts';

export interface Managed {
  client: RawXmpp;
  id: string;
  /** Returns how many stanzas the client has received since it enabled stream management. */
  count(): number;
}

export async function manage(client: RawXmpp, attrs = "resume='true'"): Promise<Managed> {
  let count = 0;
  client.onElement = ({ name, ns }) => {
    count = name === 'enabled' ? 0 : count + Number(ns === 'jabber:client');
  };
  client.send(`<enable xmlns='${SM}' ${attrs}/>`);
  return { client, id: (await client.next('enabled')).attrs.id ?? '', count: () => count };
}

export async function resume(client: ScriptedXmpp, name: string, id: string, h: number): Promise<Tag> {
  await client.authenticate(name);
  await client.open();
  client.send(`<resume xmlns='${SM}' previd='${id}' h='${h}'/>`);
  return client.next();
}

const said = (text: string) => (tag: Tag) => tag.find('body')?.text === text;

export function resumptionCases(deployment: () => Deployment): void {
  const opened = async (client: ScriptedXmpp): Promise<ScriptedXmpp> => {
    await client.open();
    return client;
  };

  test.for<[string, () => Promise<ScriptedXmpp>]>([
    ['TCP', () => RawXmpp.secured(deployment(), 1)],
    ['WebSocket', async () => opened(await WebSocketXmpp.connect(deployment(), 1))],
    ['BOSH', async () => opened(await BoshXmpp.connect(deployment()))],
  ])('a broken stream is resumed over %s, with what was missed and nothing else', async ([, connect]) => {
    const [ann, bob] = await Promise.all([signUp(deployment()), signUp(deployment())]);
    const { id, count } = await manage(ann);
    ann.send(chat(bob.jid, 'hello'));
    await bob.next(said('hello'));
    bob.send(chat(ann.jid, 'had'));
    await ann.next(said('had'));
    const h = count();
    bob.send(chat(ann.jid, 'lost'));
    await ann.next(said('lost'));
    ann.close();
    bob.send(chat(ann.jid, 'missed'));
    await bob.sync();

    const again = await connect();
    expect(await resume(again, nameOf(ann), id, h)).toMatchObject({ name: 'resumed', attrs: { previd: id, h: '1' } });
    await eventually(() => expect(textsIn(again.unread)).toEqual(['lost', 'missed']));
    expect((await again.next(said('lost'))).find('delay')?.attrs.stamp).toBeDefined();
    again.send(chat(bob.jid, 'back'));
    expect((await bob.next(said('back'))).attrs.from).toBe(ann.jid);
    again.send(`<r xmlns='${SM}'/>`);
    expect((await again.next('a')).attrs.h).toBe('2');
    again.close();
  });

  test('resuming ends a stream that still seems open, and a clean close ends the session', async () => {
    const ann = await signUp(deployment());
    const { id, count } = await manage(ann);
    const again = await RawXmpp.secured(deployment(), 1);
    expect((await resume(again, nameOf(ann), id, count())).name).toBe('resumed');
    expect((await ann.next('error')).condition).toBe('conflict');
    expect(await isOnline(deployment(), ann)).toBe(true);
    again.send('</stream:stream>');
    await again.ended();
    await goesOffline(deployment(), ann);
    const late = await resume(await RawXmpp.secured(deployment(), 1), nameOf(ann), id, 0);
    expect(late).toMatchObject({ name: 'failed', attrs: { h: '0' }, children: [{ name: 'item-not-found' }] });
  });

  test('nobody resumes another user’s session, and whoever fails can still bind', async () => {
    const [ann, eve] = await Promise.all([signUp(deployment()), signUp(deployment())]);
    const { id } = await manage(ann);
    for (const tried of [id, 'nonsense', '0123456789abcdef-gone']) {
      const client = await RawXmpp.secured(deployment(), 1);
      expect((await resume(client, nameOf(eve), tried, 0)).find('item-not-found')).toBeDefined();
      expect((await client.bind('other')).attrs.type).toBe('result');
    }
    await ann.sync();
  });

  test('when a session expires, what it had not acknowledged waits for the next login', async () => {
    const [ann, bob] = await Promise.all([signUp(deployment()), signUp(deployment(), { replica: 1 })]);
    const { count } = await manage(ann, "resume='true' max='1'");
    bob.send(chat(ann.jid, 'acknowledged'));
    await ann.next(said('acknowledged'));
    await ann.next('r');
    ann.send(`<a xmlns='${SM}' h='${count()}'/>`);
    bob.send(chat(ann.jid, 'one') + chat(ann.jid, 'two'));
    const asking = bob.iq('get', "<query xmlns='jabber:iq:version'/>", ann.jid);
    await ann.next('iq', { type: 'get' });
    await ann.next(said('two'));
    ann.close();
    expect((await asking).condition).toBe('service-unavailable');
    await goesOffline(deployment(), ann);
    expect(await waitingFor(deployment(), ann)).toEqual(['one', 'two']);
  });
}
