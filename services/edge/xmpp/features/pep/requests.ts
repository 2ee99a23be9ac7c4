// The requests that a client can make of a node: XEP-0060, sections 6.5, 7 and 8.

import { randomUUID } from 'node:crypto';
import { type Shelf, type ShelfRef, storage } from '@partyline/model';
import { StanzaError } from '../../errors.ts';
import { NS } from '../../namespaces.ts';
import { resultSet } from '../../result-sets.ts';
import type { IqRequest } from '../../tables.ts';
import { type Element, isTrue, xml } from '../../xml/element.ts';
import { notifyOfRetraction, publishItem } from './items.ts';
import { existingNode, itemElement, nodeOf, PUBSUB, pubsubError, readableNode } from './nodes.ts';
import { notify } from './notifications.ts';
import {
  DEFAULT_SETTINGS,
  meets,
  NODE_CONFIG,
  option,
  preconditionNotMet,
  settingsForm,
  submissionIn,
  withChanges,
} from './options.ts';

/** Handles one child of a request's `pubsub` element. Returns the children of the answer's `pubsub`, if it has one. */
export type Action = (request: IqRequest, action: Element) => Promise<Element[] | undefined>;

const itemsIn = (action: Element): Element[] => action.elements.filter(({ name }) => name === 'item');

function ownNode({ client, target }: IqRequest, action: Element): ShelfRef {
  if (target !== 'own-account') throw new StanzaError('forbidden', 'Only its owner may do that to a node');
  return nodeOf(client.session.user, action);
}

const ownShelf = (request: IqRequest, action: Element): Promise<Shelf> =>
  existingNode(request.client, ownNode(request, action));

export const readItems: Action = async (request, action) => {
  const { userId, space, name } = await readableNode(request, action);
  const ids = itemsIn(action).flatMap(({ attrs }) => attrs.id ?? []);
  const { max_items: max } = action.attrs;
  if (max !== undefined && !/^\d{1,9}$/.test(max))
    throw new StanzaError('bad-request', 'max_items must be a whole number');
  const query = { userId, space, name, ids: ids.length > 0 ? ids : undefined, limit: max ? Number(max) : undefined };
  const { items, more } = await request.client.xmpp.edge.bus.request(storage.items, query);
  const list = xml('items', { node: name }, ...items.map(itemElement));
  return more ? [list, resultSet(items[0]?.id, items.at(-1)?.id)] : [list];
};

export const publish: Action = async (request, action) => {
  const { client, payload } = request;
  const { bus } = client.xmpp.edge;
  const ref = ownNode(request, action);
  const [item, ...others] = itemsIn(action);
  if (!item) throw pubsubError('bad-request', 'item-required', 'Publishing takes an item');
  if (others.length > 0 || item.elements.length > 1)
    throw pubsubError('bad-request', 'invalid-payload', 'Publish one item with one payload');

  const conditions = submissionIn(payload.child('publish-options'), `${PUBSUB}#publish-options`);
  const settings = withChanges(DEFAULT_SETTINGS, conditions);
  if (conditions && !meets((await bus.request(storage.shelf, ref)) ?? settings, conditions)) throw preconditionNotMet();
  const id = item.attrs.id || randomUUID();
  await publishItem(client, ref, { id, payload: item.elements[0] }, settings);
  return [xml('publish', { node: ref.name }, xml('item', { id }))];
};

export const retract: Action = async (request, action) => {
  const { bus } = request.client.xmpp.edge;
  const shelf = await ownShelf(request, action);
  const ids = itemsIn(action).flatMap(({ attrs }) => attrs.id || []);
  if (ids.length === 0) throw pubsubError('bad-request', 'item-required', "Retracting takes an item's id");
  const { items } = await bus.request(storage.items, { ...shelf, ids, limit: 1 });
  if (items.length === 0) throw new StanzaError('item-not-found', 'There is no such item');
  await bus.request(storage.remove, { ...shelf, ids });
  if (isTrue(action.attrs.notify ?? option(shelf, 'notify_retract'))) {
    await notifyOfRetraction(request.client, shelf, ids);
  }
  return undefined;
};

export const create: Action = async (request, action) => {
  const { bus } = request.client.xmpp.edge;
  if (!action.attrs.node) throw pubsubError('not-acceptable', 'nodeid-required', 'A node needs a name');
  const ref = ownNode(request, action);
  const settings = withChanges(DEFAULT_SETTINGS, submissionIn(request.payload.child('configure'), NODE_CONFIG));
  if (await bus.request(storage.shelf, ref)) throw new StanzaError('conflict', 'That node exists already');
  await bus.request(storage.configure, { ...ref, ...settings, address: request.client.session.guestAddress });
  return undefined;
};

export const showSettings: Action = async (request, action) => {
  const shelf = await ownShelf(request, action);
  return [xml('configure', { node: shelf.name }, settingsForm(shelf))];
};

export const showDefaults: Action = async () => [xml('default', {}, settingsForm(DEFAULT_SETTINGS))];

export const configure: Action = async (request, action) => {
  const shelf = await ownShelf(request, action);
  if (action.child('x', NS.dataForms)?.attrs.type === 'cancel') return undefined;
  const settings = withChanges(shelf, submissionIn(action, NODE_CONFIG));
  await request.client.xmpp.edge.bus.request(storage.configure, {
    ...shelf,
    ...settings,
    address: request.client.session.guestAddress,
  });
  request.client.events.emit('published', request.client, shelf.name);
  return undefined;
};

export const purge: Action = async (request, action) => {
  const shelf = await ownShelf(request, action);
  await request.client.xmpp.edge.bus.request(storage.remove, shelf);
  if (option(shelf, 'notify_retract') === '1') await notify(request.client, shelf, xml('purge', { node: shelf.name }));
  return undefined;
};

export const deleteNode: Action = async (request, action) => {
  const shelf = await ownShelf(request, action);
  await request.client.xmpp.edge.bus.request(storage.drop, shelf);
  if (option(shelf, 'notify_delete') === '1') await notify(request.client, shelf, xml('delete', { node: shelf.name }));
  return undefined;
};
