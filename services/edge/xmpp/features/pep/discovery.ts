// What discovery says of an account, which is the PEP service of its user: XEP-0163, section 6.

import { type Shelf, storage } from '@partyline/model';
import { StanzaError } from '../../errors.ts';
import type { XmppServer } from '../../server.ts';
import type { IqRequest } from '../../tables.ts';
import { type Element, xml } from '../../xml/element.ts';
import { INFO, ITEMS, info } from '../disco.ts';
import { nodeOf, PUBSUB, type ReadAccess, readAccessOf, readableNode, SPACE } from './nodes.ts';

const ACCOUNT_TYPES = { guest: 'anonymous', member: 'registered', operator: 'admin' };

/**
 * Returns the node that a request names. A stranger is told of open nodes only, and so cannot learn whether the account
 * exists: XEP-0030, section 8.
 */
async function askedNode(request: IqRequest, readAccess?: ReadAccess): Promise<Shelf | undefined> {
  if (!readAccess) return undefined;
  if (readAccess.open.includes('subscribers')) return readableNode(request, request.payload);
  const shelf = await request.client.xmpp.edge.bus.request(storage.shelf, nodeOf(readAccess.owner, request.payload));
  return shelf?.access === 'anyone' ? shelf : undefined;
}

async function accountInfo(xmpp: XmppServer, request: IqRequest): Promise<Element> {
  const { target, payload } = request;
  const { node } = payload.attrs;
  const readAccess = await readAccessOf(request);
  if (node && (await askedNode(request, readAccess))) {
    return xml(
      'query',
      { xmlns: INFO, node },
      xml('identity', { category: 'pubsub', type: 'leaf' }),
      xml('feature', { var: PUBSUB }),
    );
  }
  if (!readAccess?.open.includes('subscribers'))
    throw new StanzaError('service-unavailable', 'Only contacts may ask that');
  return info(xmpp, target, [
    { category: 'account', type: ACCOUNT_TYPES[readAccess.owner.role] },
    { category: 'pubsub', type: 'pep' },
  ]);
}

async function accountItems(request: IqRequest): Promise<Element> {
  const { bus } = request.client.xmpp.edge;
  const { node } = request.payload.attrs;
  const jid = request.to.bare;
  const readAccess = await readAccessOf(request);
  if (node) {
    const shelf = await askedNode(request, readAccess);
    const items = shelf ? (await bus.request(storage.items, shelf)).items : [];
    return xml('query', { xmlns: ITEMS, node }, ...items.map(({ id }) => xml('item', { jid, name: id })));
  }
  const shelves = readAccess ? await bus.request(storage.shelves, { userId: readAccess.owner.id, space: SPACE }) : [];
  const shown = shelves.filter(({ access }) => readAccess?.open.includes(access));
  return xml('query', { xmlns: ITEMS }, ...shown.map(({ name }) => xml('item', { jid, node: name })));
}

export function accountDiscovery(xmpp: XmppServer): void {
  const { tables } = xmpp;
  tables.announce(['own-account', 'account'], INFO, ITEMS);
  tables.onIq(['own-account', 'account'], 'get', INFO, 'query', (request) => accountInfo(xmpp, request));
  tables.onIq(['own-account', 'account'], 'get', ITEMS, 'query', accountItems);
}
