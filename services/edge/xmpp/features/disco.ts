// Service discovery (XEP-0030) for the server itself, and its entity capabilities (XEP-0115).

import { StanzaError } from '../errors.ts';
import type { XmppServer } from '../server.ts';
import type { IqRequest, Target } from '../tables.ts';
import { type Attributes, type Element, xml } from '../xml/element.ts';
import { CAPS, capsHash } from './caps-hash.ts';

export const INFO = 'http://jabber.org/protocol/disco#info';
export const ITEMS = 'http://jabber.org/protocol/disco#items';
const CAPS_NODE = 'urn:partyline:server';

/** Returns a discovery result with the features that were announced for the target, and those in `more`. */
export function info({ tables }: XmppServer, target: Target, identities: Attributes[], more: string[] = []): Element {
  const features = new Set([...(tables.announced[target] ?? []), ...more]);
  return xml(
    'query',
    { xmlns: INFO },
    ...identities.map((identity) => xml('identity', identity)),
    ...[...features].map((feature) => xml('feature', { var: feature })),
  );
}

export function refuseNode({ payload }: IqRequest): void {
  if (payload.attrs.node) throw new StanzaError('item-not-found', 'There is no such node');
}

export function disco(xmpp: XmppServer): void {
  const { tables, edge } = xmpp;
  const identity = { category: 'server', type: 'im', name: edge.runtime.settings.serverName };
  let hash: string | undefined;
  /** Returns the capabilities hash. It is computed on first use, when every feature has been announced. */
  const ver = (): string => (hash ??= capsHash(info(xmpp, 'server', [identity])));

  tables.announce(['server'], INFO, ITEMS);
  tables.announce(['server'], CAPS);
  tables.offer('authenticated', () => xml('c', { xmlns: CAPS, hash: 'sha-1', node: CAPS_NODE, ver: ver() }));

  tables.onIq(['server'], 'get', INFO, 'query', (request) => {
    const query = info(xmpp, 'server', [identity]);
    const { node } = request.payload.attrs;
    if (node !== `${CAPS_NODE}#${ver()}`) refuseNode(request);
    query.attrs.node = node;
    return query;
  });
  tables.onIq(['server'], 'get', ITEMS, 'query', (request) => {
    refuseNode(request);
    const rooms = xml('item', { jid: xmpp.roomDomain, name: 'Rooms' });
    return xml('query', { xmlns: ITEMS }, rooms, xml('item', { jid: xmpp.uploadDomain, name: 'Uploads' }));
  });
}
