// Which of a user's resources get a message: RFC 6121, section 8.5. Each decides for itself, from the same list.

import { resourceOf } from '@partyline/model';
import { priorityOf } from '../../packed.ts';
import type { XmppSession } from '../../session.ts';
import type { Attributes } from '../../xml/element.ts';

/** Whether messages to the bare JID may come to it. */
export function isReceptive({ core: { status } }: XmppSession): boolean {
  return status !== null && priorityOf(status) >= 0;
}

/** `storedAt` is for a message that has waited: a resource that was bound since is not the one it was meant for. */
export function isRecipient(session: XmppSession, { to = '', type }: Attributes, storedAt = Infinity): boolean {
  const { jid, core, contacts } = session;
  const slash = to.indexOf('/');
  const resource = slash < 0 ? undefined : to.slice(slash + 1);
  if (resource === jid.resource) return true;
  if (core.status === null) return false;

  const priority = priorityOf(core.status);
  const others = contacts.ownSessions.filter(({ id }) => id !== core.id);
  if (priority < 0 || others.some((other) => resourceOf(other) === resource && other.openedAt <= storedAt))
    return false;
  if (type === 'headline' || type === 'groupchat' || type === 'error') return resource === undefined;
  return !others.some(({ protocol, status }) => protocol === 'xmpp' && status && priorityOf(status) > priority);
}
