// Broadcasts a client's availability, and shows it that of others: RFC 6121, sections 4.2, 4.4 and 4.5.

import type { PresenceChange } from '@partyline/edge-kit';
import type { XmppClient } from '../../client.ts';
import { StanzaError } from '../../errors.ts';
import { NS } from '../../namespaces.ts';
import { packPresence, unpackPresence } from '../../packed.ts';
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

function show(client: XmppClient, change: PresenceChange): void {
  const { xmpp, jid, session } = client;
  if (change.session.id === session.id) return;
  const said = change.status ?? change.farewell;
  const stanza = said ? unpackPresence(said) : xml('presence');
  const type = change.status ? undefined : 'unavailable';
  Object.assign(stanza.attrs, { from: fullJidOf(xmpp, change.session), to: jid.bare, type });
  if (!change.status || !isBlocked(client, stanza.attrs.from)) client.send(stanza);
  client.events.emit('peerPresence', client, change);
}

/** Sends a client its own presence, since every user is subscribed to themselves. */
function echo(client: XmppClient, { attrs, children }: Element): void {
  client.send(xml('presence', { ...attrs, to: client.jid.bare }, ...children));
}

/**
 * Brings a client online. It reads who is online before it announces itself, so that it is ready for whatever others
 * send in response, and shows them afterwards.
 */
async function appear(client: XmppClient, announce: () => Promise<void>): Promise<void> {
  let held: PresenceChange[] | undefined = [];
  try {
    await client.contacts.watch((change) => (held ? held.push(change) : show(client, change)));
    await announce();
  } catch (error) {
    client.contacts.unwatch();
    throw error;
  }
  for (const change of held) show(client, change);
  held = undefined;
}

export async function broadcastAvailable({ client, stanza }: Incoming): Promise<void> {
  const { session } = client;
  const status = packPresence(stanza, checkPresence(stanza));
  const announce = async (): Promise<void> => {
    // The status does not go to rooms, because an XMPP client sends each room a presence of its own.
    await session.setStatus(status, { inRooms: false });
    session.checkOpen();
    echo(client, stanza);
  };
  if (client.available) {
    await announce();
  } else {
    await appear(client, announce);
    client.events.emit('available', client, stanza);
  }
  client.events.emit('presence', client, stanza);
}

export async function broadcastUnavailable({ client, stanza }: Incoming): Promise<void> {
  const { session, contacts } = client;
  if (client.available) {
    await session.setStatus(null, { inRooms: false, farewell: packPresence(stanza) });
    session.checkOpen();
    contacts.unwatch();
    echo(client, stanza);
  }
  client.events.emit('unavailable', client, stanza);
}
