// Stanzas that pass from one session to another as signals, and are never stored.

import { contactKey, presence, resourceOf, roster, type SessionInfo, type Signal, type User } from '@partyline/model';
import type { Jid } from '../jid.ts';
import { type PackedStanza, packStanza, unpackStanza } from '../packed.ts';
import type { XmppSession } from '../session.ts';
import type { StanzaKind } from '../tables.ts';
import type { Element } from '../xml/element.ts';
import type { Xmpp } from '../xmpp.ts';
import { isBlocked } from './contacts/addresses.ts';
import { nativeSignal, onNativeSignal } from './signals.ts';

interface Whereabouts {
  /** Undefined unless the user is signed in. */
  user?: User;
  sessions: SessionInfo[];
  /** The one that a full JID names. */
  addressed?: SessionInfo;
  /** The user blocks the asker, and so appears to have no sessions. */
  blocking?: true;
}

interface Relayed {
  stanza: Element;
  /** Whether carbons are made of it. */
  copied?: boolean;
  /** It is one that the user sent from another session. */
  echo?: boolean;
}

export async function isBlockedBy({ xmpp, core }: XmppSession, user: User): Promise<boolean> {
  const [barrier] = await xmpp.edge.bus.request(roster.barriers, [{ from: core.user, to: user }]);
  return barrier === 'recipient';
}

/** Costs nothing for a contact who is in sight. Sessions that do not show as online may then be missing. */
export async function locate(session: XmppSession, { local = '', resource }: Jid): Promise<Whereabouts> {
  const among = (sessions: SessionInfo[]): Whereabouts => ({
    user: sessions[0]?.user,
    sessions,
    addressed: sessions.find((each) => resourceOf(each) === resource),
  });
  const inSight = among(session.contacts.sessionsOf(local));
  if (resource === undefined ? inSight.user : inSight.addressed) return inSight;

  const { items } = await session.xmpp.edge.bus.request(presence.list, { nameTags: [contactKey({ name: local })] });
  const found = among(items);
  return found.user && (await isBlockedBy(session, found.user)) ? { sessions: [], blocking: true } : found;
}

/** Without `sessionId`, each of the user's sessions decides whether it is meant. */
export function relay({ core }: XmppSession, userId: string, { stanza, ...marks }: Relayed, sessionId?: string): void {
  core.signal(
    userId,
    nativeSignal(stanza.name, { ...packStanza(stanza), ...marks }, { wordless: stanza.name !== 'message' }),
    sessionId,
  );
}

export function onRelayed(
  xmpp: Xmpp,
  kind: StanzaKind,
  listener: (session: XmppSession, relayed: Relayed, sender: Signal) => void,
): void {
  onNativeSignal<PackedStanza & Omit<Relayed, 'stanza'>>(xmpp, kind, (session, packed, signal) => {
    if (packed.echo && signal.fromSessionId === session.core.id) return;
    // A request is let through, to be answered with an error.
    if (kind !== 'iq' && isBlocked(session, packed.attrs.from)) return;
    listener(session, { ...packed, stanza: unpackStanza(packed) }, signal);
  });
}
