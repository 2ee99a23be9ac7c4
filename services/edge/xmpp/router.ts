// Checks each stanza from a bound client, works out whom it is for, and calls its handler.

import type { XmppClient } from './client.ts';
import { notServed, StanzaError } from './errors.ts';
import { Jid, parsedAddress } from './jid.ts';
import { resultFor, type Stanza } from './stanzas.ts';
import { ANSWERED, type Incoming, type Tables, type Target } from './tables.ts';

export function route(tables: Tables, client: XmppClient, stanza: Stanza): void | Promise<void> {
  const { attrs } = stanza;
  const { jid, stream } = client;
  // The server sets the sender's address, whatever the client claims: RFC 6120, section 8.1.2.1.
  attrs.from = jid.full;
  attrs['xml:lang'] ??= stream.language;

  const to = attrs.to === undefined ? new Jid(jid.local, jid.domain) : parsedAddress(attrs.to);
  if (attrs.to !== undefined) attrs.to = to.full;
  const incoming = { client, stanza, to, target: targetOf(client, to) };

  const screening = tables.screen?.(incoming);
  return screening ? screening.then(() => dispatch(tables, incoming)) : dispatch(tables, incoming);
}

function dispatch(tables: Tables, incoming: Incoming & { stanza: Stanza }): void | Promise<void> {
  const { stanza } = incoming;
  if (stanza.name === 'iq') return routeIq(tables, incoming);
  const handler = tables.stanzas[stanza.name][incoming.target];
  if (handler) return handler(incoming);
  if (stanza.name === 'message') throw new StanzaError('service-unavailable', 'That address takes no messages');
}

function targetOf({ xmpp, jid }: XmppClient, { local, domain, resource }: Jid): Target {
  if (domain === xmpp.domain) {
    if (local === undefined) return 'server';
    if (resource !== undefined) return 'resource';
    return local === jid.local ? 'own-account' : 'account';
  }
  if (domain === xmpp.uploadDomain) return 'upload-service';
  if (domain !== xmpp.roomDomain) throw new StanzaError('remote-server-not-found', 'This server reaches no others');
  if (local === undefined) return 'room-service';
  return resource === undefined ? 'room' : 'occupant';
}

/** An IQ waits for the stanzas before it, so its answer tells the client that those are stored. */
async function routeIq(tables: Tables, incoming: Incoming): Promise<void> {
  const { client, stanza, target } = incoming;
  const { type, id } = stanza.attrs;
  const fallback = tables.stanzas.iq[target];
  await client.settled();
  if (type === 'result' || type === 'error') return fallback?.(incoming);

  const [payload, ...others] = stanza.elements;
  if ((type !== 'get' && type !== 'set') || id === undefined || !payload || others.length > 0) {
    throw new StanzaError('bad-request', 'A request needs an id, the type get or set, and exactly one child');
  }
  const handler = tables.iqs.get(target, type, payload.ns ?? '', payload.name);
  if (handler) {
    const answer = await handler({ ...incoming, payload });
    return answer === ANSWERED ? undefined : client.send(resultFor(stanza, answer));
  }
  if (!fallback) throw notServed();
  return fallback(incoming);
}
