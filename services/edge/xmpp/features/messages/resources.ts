// Which of a user's resources get a message (RFC 6121, section 8.5). Each client decides for itself, from the same list
// of the user's sessions.

import { resourceOf } from '@partyline/model';
import type { XmppClient } from '../../client.ts';
import { priorityOf } from '../../packed.ts';
import type { Attributes } from '../../xml/element.ts';

/** Whether the client takes messages to its bare JID: it must be available, with a priority that is not negative. */
export function isReceptive({ session: { status } }: XmppClient): boolean {
  return status !== null && priorityOf(status) >= 0;
}

/**
 * Whether this client is to get a message with these attributes. `storedAt` is given for a message that has waited,
 * because a resource that was bound since then is not the one that it was meant for.
 */
export function isRecipient(client: XmppClient, { to = '', type }: Attributes, storedAt = Infinity): boolean {
  const { jid, session, contacts } = client;
  const slash = to.indexOf('/');
  const resource = slash < 0 ? undefined : to.slice(slash + 1);
  if (resource === jid.resource) return true;
  if (session.status === null) return false;

  const priority = priorityOf(session.status);
  const others = contacts.ownSessions.filter(({ id }) => id !== session.id);
  if (priority < 0 || others.some((other) => resourceOf(other) === resource && other.openedAt <= storedAt))
    return false;
  if (type === 'headline' || type === 'groupchat' || type === 'error') return resource === undefined;
  return !others.some(({ protocol, status }) => protocol === 'xmpp' && status && priorityOf(status) > priority);
}
