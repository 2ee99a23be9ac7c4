// What a client sends to use PEP.

import type { RawXmpp, Tag } from '../../clients/xmpp-raw.ts';
import { type Fields, INFO, submit } from './cast.ts';

export const PUBSUB = 'http://jabber.org/protocol/pubsub';
export const pubsub = (client: RawXmpp, type: 'get' | 'set', children: string, to?: string): Promise<Tag> =>
  client.iq(type, `<pubsub xmlns='${PUBSUB}'>${children}</pubsub>`, to);
export const settings = (options: Fields): string =>
  submit(Object.fromEntries(Object.entries(options).map(([name, value]) => [`pubsub#${name}`, value])));

/** Comes online with capabilities, and answers the server's question about them. */
export async function announceInterest(client: RawXmpp, ver: string, nodes: string[]): Promise<void> {
  client.send(
    `<presence><c xmlns='http://jabber.org/protocol/caps' hash='sha-1' node='urn:test' ver='${ver}'/></presence>`,
  );
  const { attrs } = await client.next((tag) => tag.find('query', INFO)?.attrs.node === `urn:test#${ver}`);
  const features = nodes.map((node) => `<feature var='${node}+notify'/>`).join('');
  client.send(`<iq type='result' id='${attrs.id}' to='${attrs.from}'><query xmlns='${INFO}'>${features}</query></iq>`);
  await client.sync();
}

export const event = (client: RawXmpp, owner: RawXmpp, name: string, node: string): Promise<Tag> =>
  client.next((tag) => tag.find(name, `${PUBSUB}#event`)?.attrs.node === node, { from: owner.bareJid });
