// Stanzas that pass from one client to another as signals, and are never stored.

import { contactKey, presence, resourceOf, roster, type SessionInfo, type Signal, type User } from '@partyline/model';
import type { XmppClient } from '../client.ts';
import type { Jid } from '../jid.ts';
import { type PackedStanza, packStanza, unpackStanza } from '../packed.ts';
import type { XmppServer } from '../server.ts';
import type { StanzaKind } from '../stanzas.ts';
import type { Element } from '../xml/element.ts';
import { isBlocked } from './contacts/addresses.ts';
import { nativeSignal, onNativeSignal } from './signals.ts';

interface UserSessions {
  /** The user, if they are signed in. */
  user?: User;
  sessions: SessionInfo[];
  /** The session that a full JID names. */
  addressed?: SessionInfo;
  /** Whether the user blocks the asker, and so appears to have no sessions. */
  blocking?: true;
}

interface Relayed {
  stanza: Element;
  /** Whether carbons are made of the stanza. */
  copied?: boolean;
  /** Whether this is the copy of a stanza that the user sent from another session. */
  echo?: boolean;
}

export async function isBlockedBy({ xmpp, session }: XmppClient, user: User): Promise<boolean> {
  const [barrier] = await xmpp.edge.bus.request(roster.barriers, [{ from: session.user, to: user }]);
  return barrier === 'recipient';
}

/**
 * Returns the sessions of the user at a JID. For a contact whose presence the client is watching this needs no request,
 * but sessions that do not show as online may then be missing.
 */
export async function findSessions(client: XmppClient, { local = '', resource }: Jid): Promise<UserSessions> {
  const among = (sessions: SessionInfo[]): UserSessions => ({
    user: sessions[0]?.user,
    sessions,
    addressed: sessions.find((each) => resourceOf(each) === resource),
  });
  const watched = among(client.contacts.sessionsOf(local));
  if (resource === undefined ? watched.user : watched.addressed) return watched;

  const { items } = await client.xmpp.edge.bus.request(presence.list, { nameTags: [contactKey({ name: local })] });
  const found = among(items);
  return found.user && (await isBlockedBy(client, found.user)) ? { sessions: [], blocking: true } : found;
}

/** Sends a stanza to one session of a user. Without `sessionId` it goes to all, and each decides whether to show it. */
export function relay(
  { session }: XmppClient,
  userId: string,
  { stanza, ...marks }: Relayed,
  sessionId?: string,
): void {
  session.signal(
    userId,
    nativeSignal(stanza.name, { ...packStanza(stanza), ...marks }, { wordless: stanza.name !== 'message' }),
    sessionId,
  );
}

/** Listens for the stanzas of one kind that `relay` sends. */
export function onRelayed(
  xmpp: XmppServer,
  kind: StanzaKind,
  listener: (client: XmppClient, relayed: Relayed, sender: Signal) => void,
): void {
  onNativeSignal<PackedStanza & Omit<Relayed, 'stanza'>>(xmpp, kind, (client, packed, signal) => {
    if (packed.echo && signal.fromSessionId === client.session.id) return;
    // An IQ from a blocked address is let through, so that its listener can answer it with an error.
    if (kind !== 'iq' && isBlocked(client, packed.attrs.from)) return;
    listener(client, { ...packed, stanza: unpackStanza(packed) }, signal);
  });
}
