// What discovery says of an account, which is the PEP service of its user: XEP-0163, section 6.

import { type Shelf, storage } from '@partyline/model';
import { StanzaError } from '../../errors.ts';
import type { IqRequest } from '../../tables.ts';
import { type Element, xml } from '../../xml/element.ts';
import type { Xmpp } from '../../xmpp.ts';
import { INFO, ITEMS, info } from '../disco.ts';
import { nodeOf, PUBSUB, type Reading, readableNode, readingOf, SPACE } from './nodes.ts';

const ACCOUNT_TYPES = { guest: 'anonymous', member: 'registered', operator: 'admin' };

/** A stranger learns of open nodes only, and so not whether the account exists: XEP-0030, section 8. */
async function askedNode(request: IqRequest, reading?: Reading): Promise<Shelf | undefined> {
  if (!reading) return undefined;
  if (reading.open.includes('subscribers')) return readableNode(request, request.payload);
  const shelf = await request.session.xmpp.edge.bus.request(storage.shelf, nodeOf(reading.owner, request.payload));
  return shelf?.access === 'anyone' ? shelf : undefined;
}

async function accountInfo(request: IqRequest): Promise<Element> {
  const { session, target, payload } = request;
  const { node } = payload.attrs;
  const reading = await readingOf(request);
  if (node && (await askedNode(request, reading))) {
    return xml(
      'query',
      { xmlns: INFO, node },
      xml('identity', { category: 'pubsub', type: 'leaf' }),
      xml('feature', { var: PUBSUB }),
    );
  }
  if (!reading?.open.includes('subscribers'))
    throw new StanzaError('service-unavailable', 'Only contacts may ask that');
  return info(session.xmpp, target, [
    { category: 'account', type: ACCOUNT_TYPES[reading.owner.role] },
    { category: 'pubsub', type: 'pep' },
  ]);
}

async function accountItems(request: IqRequest): Promise<Element> {
  const { bus } = request.session.xmpp.edge;
  const { node } = request.payload.attrs;
  const jid = request.to.bare;
  const reading = await readingOf(request);
  if (node) {
    const shelf = await askedNode(request, reading);
    const items = shelf ? (await bus.request(storage.items, shelf)).items : [];
    return xml('query', { xmlns: ITEMS, node }, ...items.map(({ id }) => xml('item', { jid, name: id })));
  }
  const shelves = reading ? await bus.request(storage.shelves, { userId: reading.owner.id, space: SPACE }) : [];
  const shown = shelves.filter(({ access }) => reading?.open.includes(access));
  return xml('query', { xmlns: ITEMS }, ...shown.map(({ name }) => xml('item', { jid, node: name })));
}

export function accountDiscovery({ tables }: Xmpp): void {
  tables.announce(['own-account', 'account'], INFO, ITEMS);
  tables.onIq(['own-account', 'account'], 'get', INFO, 'query', accountInfo);
  tables.onIq(['own-account', 'account'], 'get', ITEMS, 'query', accountItems);
}
