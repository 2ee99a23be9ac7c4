// Sends each type of presence stanza to its handler: RFC 6121, section 4.7.1.

import { StanzaError } from '../../errors.ts';
import type { XmppServer } from '../../server.ts';
import type { Incoming } from '../../tables.ts';
import { handleSubscription } from '../contacts/subscriptions.ts';
import { addAvatarHash } from '../pep/avatars.ts';
import { broadcastAvailable, broadcastUnavailable, checkPresence } from './broadcast.ts';
import { direct } from './directed.ts';
import { probe } from './probes.ts';

async function handle(incoming: Incoming): Promise<void> {
  const { client, stanza, target } = incoming;
  const { to, type } = stanza.attrs;
  // Presence must not overtake the messages before it.
  await client.settled();
  const toUser = to !== undefined && target !== 'server';
  switch (type) {
    case undefined:
      await addAvatarHash(client, stanza);
      if (to === undefined) return broadcastAvailable(incoming);
      checkPresence(stanza);
      return toUser ? direct(incoming) : undefined;
    case 'unavailable':
      if (to === undefined) return broadcastUnavailable(incoming);
      return toUser ? direct(incoming) : undefined;
    case 'error':
      return toUser ? direct(incoming) : undefined;
    case 'probe':
      return toUser ? probe(incoming) : undefined;
    case 'subscribe':
    case 'subscribed':
    case 'unsubscribe':
    case 'unsubscribed':
      return toUser ? handleSubscription(incoming, type) : undefined;
    default:
      throw new StanzaError('bad-request', 'That is not a type of presence');
  }
}

export function presence({ tables }: XmppServer): void {
  tables.onStanza(['server', 'own-account', 'account', 'resource'], 'presence', handle);
}
