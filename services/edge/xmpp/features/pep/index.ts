// The personal eventing protocol (PEP, XEP-0163): the part of publish-subscribe (XEP-0060) that each account has.

import { StanzaError } from '../../errors.ts';
import type { XmppServer } from '../../server.ts';
import { xml } from '../../xml/element.ts';
import { avatarConversion } from './avatars.ts';
import { accountDiscovery } from './discovery.ts';
import { PUBSUB, pubsubError } from './nodes.ts';
import { pepNotifications } from './notifications.ts';
import {
  type Action,
  configure,
  create,
  deleteNode,
  publish,
  purge,
  readItems,
  retract,
  showDefaults,
  showSettings,
} from './requests.ts';

const ACTIONS: [xmlns: string, type: 'get' | 'set', actions: Record<string, Action>][] = [
  [PUBSUB, 'get', { items: readItems }],
  [PUBSUB, 'set', { publish, retract, create }],
  [`${PUBSUB}#owner`, 'get', { configure: showSettings, default: showDefaults }],
  [`${PUBSUB}#owner`, 'set', { configure, purge, delete: deleteNode }],
];

/** The requests that are not served, each with the name of the feature that its error cites. */
const UNSUPPORTED = new Map([
  ['subscribe', 'subscribe'],
  ['unsubscribe', 'subscribe'],
  ['options', 'subscription-options'],
  ['subscriptions', 'retrieve-subscriptions'],
  ['affiliations', 'retrieve-affiliations'],
]);

// biome-ignore format: a list of words
const FEATURES = [
  'access-open', 'access-presence', 'access-whitelist', 'auto-create', 'auto-subscribe', 'config-node',
  'config-node-max', 'create-and-configure', 'create-nodes', 'delete-items', 'delete-nodes', 'filtered-notifications',
  'item-ids', 'last-published', 'multi-items', 'persistent-items', 'presence-notifications', 'presence-subscribe',
  'publish', 'publish-options', 'purge-nodes', 'retract-items', 'retrieve-default', 'retrieve-items',
];

export function pep(xmpp: XmppServer): void {
  const { tables } = xmpp;
  tables.announce(['own-account', 'account'], PUBSUB, ...FEATURES.map((feature) => `${PUBSUB}#${feature}`));
  accountDiscovery(xmpp);
  pepNotifications(xmpp);
  avatarConversion(xmpp);

  for (const [xmlns, type, table] of ACTIONS) {
    const actions = new Map(Object.entries(table));
    tables.onIq(['own-account', 'account'], type, xmlns, 'pubsub', async (request) => {
      const { elements } = request.payload;
      for (const element of elements) {
        const action = actions.get(element.name);
        if (!action) continue;
        const children = await action(request, element);
        return children && xml('pubsub', { xmlns }, ...children);
      }
      const feature = UNSUPPORTED.get(elements[0]?.name ?? '');
      if (feature) throw pubsubError('feature-not-implemented', 'unsupported', 'PEP does not do that here', feature);
      throw new StanzaError('bad-request', 'That is no request of publish-subscribe');
    });
  }
}
