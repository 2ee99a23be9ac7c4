// Converts between JIDs and the addresses that the roster service keeps.

import { type ContactAddress, resourceOf, type SessionInfo } from '@partyline/model';
import type { XmppClient } from '../../client.ts';
import { Jid } from '../../jid.ts';
import type { Xmpp } from '../../xmpp.ts';

export function contactAddress({ domain }: Xmpp, jid: Jid): ContactAddress {
  const isUser = jid.domain === domain && jid.local !== undefined && jid.resource === undefined;
  return isUser ? { name: jid.local } : { outside: jid.full };
}

/** Returns the JID of a contact, or undefined if its address belongs to another protocol. */
export function jidOf(xmpp: Xmpp, address: ContactAddress): string | undefined {
  if ('name' in address) return xmpp.addressOf(address);
  return 'outside' in address ? Jid.parse(address.outside)?.full : xmpp.domain;
}

export function fullJidOf(xmpp: Xmpp, session: SessionInfo): string {
  const bare = xmpp.addressOf(session.user);
  return session.resource === '' ? bare : `${bare}/${resourceOf(session)}`;
}

/**
 * Whether the user blocks this JID (XEP-0191, section 6). The server and the user's own resources are never blocked.
 */
export function isBlocked({ xmpp, contacts, jid: own }: XmppClient, text: string | undefined): boolean {
  const jid = contacts.hasBlocks && text !== undefined ? Jid.parse(text) : undefined;
  if (!jid || jid.bare === own.bare || jid.bare === xmpp.domain) return false;
  if (jid.domain === xmpp.domain && contacts.blocks({ name: jid.local ?? '' })) return true;
  return [jid.full, jid.bare, jid.domain].some((outside) => contacts.get({ outside })?.blocked);
}
