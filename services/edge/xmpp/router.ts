// The checks that every stanza of a session gets, and the way to its handler.

import { notServed, StanzaError } from './errors.ts';
import { Jid, parsedAddress } from './jid.ts';
import type { XmppSession } from './session.ts';
import { resultFor, type Stanza } from './stanzas.ts';
import { ANSWERED, type Incoming, type Target } from './tables.ts';

export function route(session: XmppSession, stanza: Stanza): void | Promise<void> {
  const { attrs } = stanza;
  const { jid, xmpp, stream } = session;
  // Whatever the client claims: RFC 6120, section 8.1.2.1.
  attrs.from = jid.full;
  attrs['xml:lang'] ??= stream.language;

  const to = attrs.to === undefined ? new Jid(jid.local, jid.domain) : parsedAddress(attrs.to);
  if (attrs.to !== undefined) attrs.to = to.full;
  const incoming = { session, stanza, to, target: targetOf(session, to) };

  const screening = xmpp.tables.screen?.(incoming);
  return screening ? screening.then(() => dispatch(incoming)) : dispatch(incoming);
}

function dispatch(incoming: Incoming & { stanza: Stanza }): void | Promise<void> {
  const { session, stanza } = incoming;
  if (stanza.name === 'iq') return routeIq(incoming);
  const handler = session.xmpp.tables.stanzas[stanza.name][incoming.target];
  if (handler) return handler(incoming);
  if (stanza.name === 'message') throw new StanzaError('service-unavailable', 'That address takes no messages');
}

function targetOf({ xmpp, jid }: XmppSession, { local, domain, resource }: Jid): Target {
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
async function routeIq(incoming: Incoming): Promise<void> {
  const { session, stanza, target } = incoming;
  const { tables } = session.xmpp;
  const { type, id } = stanza.attrs;
  const fallback = tables.stanzas.iq[target];
  await session.settled();
  if (type === 'result' || type === 'error') return fallback?.(incoming);

  const [payload, ...others] = stanza.elements;
  if ((type !== 'get' && type !== 'set') || id === undefined || !payload || others.length > 0) {
    throw new StanzaError('bad-request', 'A request needs an id, the type get or set, and exactly one child');
  }
  const handler = tables.iqs.get(target, type, payload.ns ?? '', payload.name);
  if (handler) {
    const answer = await handler({ ...incoming, payload });
    return answer === ANSWERED ? undefined : session.send(resultFor(stanza, answer));
  }
  if (!fallback) throw notServed();
  return fallback(incoming);
}
