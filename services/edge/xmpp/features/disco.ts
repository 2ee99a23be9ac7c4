// XEP-0030.

import { rooms } from '@partyline/model';
import { StanzaError } from '../errors.ts';
import type { IqRequest, Target } from '../tables.ts';
import { type Attributes, type Element, xml } from '../xml/element.ts';
import type { Xmpp } from '../xmpp.ts';

const INFO = 'http://jabber.org/protocol/disco#info';
const ITEMS = 'http://jabber.org/protocol/disco#items';

function answer({ payload }: IqRequest, children: Element[]): Element {
  if (payload.attrs.node) throw new StanzaError('item-not-found', 'There is no such node');
  return xml('query', { xmlns: payload.ns }, ...children);
}

export function disco(xmpp: Xmpp): void {
  const { tables, edge } = xmpp;
  const { serverName } = edge.runtime.settings;

  const serveInfo = (target: Target, identity: (request: IqRequest) => Attributes | Promise<Attributes>): void => {
    tables.announce([target], INFO);
    tables.onIq([target], 'get', INFO, 'query', async (request) => {
      const features = (tables.announced[target] ?? []).map((feature) => xml('feature', { var: feature }));
      return answer(request, [xml('identity', await identity(request)), ...features]);
    });
  };

  serveInfo('server', () => ({ category: 'server', type: 'im', name: serverName }));
  serveInfo('own-account', () => ({ category: 'account', type: 'registered' }));
  serveInfo('room-service', () => ({ category: 'conference', type: 'text', name: `${serverName} rooms` }));
  serveInfo('room', async ({ to }) => {
    const room = await edge.bus.request(rooms.find, { name: to.local ?? '' });
    if (!room) throw new StanzaError('item-not-found', 'There is no such room');
    return { category: 'conference', type: 'text', name: room.config.title || room.name };
  });

  tables.announce(['server', 'room-service'], ITEMS);
  tables.onIq(['server'], 'get', ITEMS, 'query', (request) => answer(request, [xml('item', { jid: xmpp.roomDomain })]));
  tables.onIq(['room-service'], 'get', ITEMS, 'query', async (request) => {
    const { items } = await edge.bus.request(rooms.list, {});
    const listed = items.map(({ name, config }) => ({ jid: xmpp.roomAddress(name), name: config.title || name }));
    return answer(
      request,
      listed.map((attrs) => xml('item', attrs)),
    );
  });
}
