// A session's own availability, and that of the others whom it may see: RFC 6121, sections 4.2, 4.4 and 4.5.

import type { PresenceChange } from '@partyline/edge-kit';
import { StanzaError } from '../../errors.ts';
import { NS } from '../../namespaces.ts';
import { packPresence, unpackPresence } from '../../packed.ts';
import type { XmppSession } from '../../session.ts';
import type { Incoming } from '../../tables.ts';
import { type Element, xml } from '../../xml/element.ts';
import { fullJidOf, isBlocked } from '../contacts/addresses.ts';

const SHOWS = ['', 'away', 'chat', 'dnd', 'xa'];

function onlyChild(presence: Element, name: string): string | undefined {
  const [child, ...others] = presence.elements.filter((each) => each.name === name && each.ns === NS.client);
  if (others.length > 0) throw new StanzaError('bad-request', `A presence has at most one ${name}`);
  return child?.text.trim();
}

/** Checks what section 4.7.2 demands of an available presence, and returns its priority. */
export function checkPresence(presence: Element): number {
  if (!SHOWS.includes(onlyChild(presence, 'show') ?? '')) {
    throw new StanzaError('bad-request', 'A show is away, chat, dnd or xa');
  }
  const text = onlyChild(presence, 'priority') || '0';
  const priority = Number(text);
  if (/^[+-]?\d+$/.test(text) && priority >= -128 && priority <= 127) return priority;
  throw new StanzaError('bad-request', 'A priority is a whole number from -128 to 127');
}

function show(session: XmppSession, sighting: PresenceChange): void {
  const { xmpp, jid, core } = session;
  if (sighting.session.id === core.id) return;
  const said = sighting.status ?? sighting.farewell;
  const stanza = said ? unpackPresence(said) : xml('presence');
  const type = sighting.status ? undefined : 'unavailable';
  Object.assign(stanza.attrs, { from: fullJidOf(xmpp, sighting.session), to: jid.bare, type });
  if (!sighting.status || !isBlocked(session, stanza.attrs.from)) session.send(stanza);
  xmpp.tables.events.emit('sighting', session, sighting);
}

/** Everyone is subscribed to their own presence. */
function echo(session: XmppSession, { attrs, children }: Element): void {
  session.send(xml('presence', { ...attrs, to: session.jid.bare }, ...children));
}

/** Who is online is read first, so that the session is ready for whatever its appearance brings. */
async function appear(session: XmppSession, announce: () => Promise<void>): Promise<void> {
  let held: PresenceChange[] | undefined = [];
  try {
    await session.contacts.watch((sighting) => (held ? held.push(sighting) : show(session, sighting)));
    await announce();
  } catch (error) {
    session.contacts.unwatch();
    throw error;
  }
  for (const sighting of held) show(session, sighting);
  held = undefined;
}

export async function broadcastAvailable({ session, stanza }: Incoming): Promise<void> {
  const { core, xmpp } = session;
  const status = packPresence(stanza, checkPresence(stanza));
  const announce = async (): Promise<void> => {
    // Rooms get presence of their own from the client.
    await core.setStatus(status, { inRooms: false });
    core.checkOpen();
    echo(session, stanza);
  };
  if (session.available) {
    await announce();
  } else {
    await appear(session, announce);
    xmpp.tables.events.emit('available', session, stanza);
  }
  xmpp.tables.events.emit('presence', session, stanza);
}

export async function broadcastUnavailable({ session, stanza }: Incoming): Promise<void> {
  const { core, contacts, xmpp } = session;
  if (session.available) {
    await core.setStatus(null, { inRooms: false, farewell: packPresence(stanza) });
    core.checkOpen();
    contacts.unwatch();
    echo(session, stanza);
  }
  xmpp.tables.events.emit('unavailable', session, stanza);
}
