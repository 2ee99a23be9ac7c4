// Resource binding (RFC 6120, section 7), which turns an authenticated stream into a signed-in client.

import { randomBytes } from 'node:crypto';
import type { Identity } from '@partyline/edge-kit';
import { isRefusal } from '@partyline/model';
import { bindClient } from '../bound-client.ts';
import type { Stream } from '../client.ts';
import { StanzaError, StreamError } from '../errors.ts';
import { normalResource } from '../jid.ts';
import type { XmppServer } from '../server.ts';
import { type Element, xml } from '../xml/element.ts';

const xmlns = 'urn:ietf:params:xml:ns:xmpp-bind';
const SESSION = 'urn:ietf:params:xml:ns:xmpp-session';
const NICK = 'http://jabber.org/protocol/nick';
const MAX_FAILURES = 10;

/** Returns the identity to sign in with. As an extension of ours, a guest may ask for a name in the bind request. */
function named(identity: Identity, request: Element): Identity {
  const wanted = request.child('nick', NICK)?.text;
  return wanted && 'guest' in identity ? { guest: wanted } : identity;
}

async function bindResource(xmpp: XmppServer, stream: Stream, iq: Element): Promise<void> {
  const { type, id } = iq.attrs;
  const request = iq.child('bind', xmlns);
  if (!stream.identity || !request || type !== 'set' || id === undefined) {
    throw new StanzaError('bad-request', 'Binding takes an IQ of type set, with an id');
  }
  const resource = normalResource(request.child('resource')?.text || randomBytes(9).toString('base64url'));
  if (!resource) throw new StanzaError('bad-request', 'That cannot be a resource');
  const client = await bindClient(xmpp, stream, named(stream.identity, request), resource);
  client.send(xml('iq', { type: 'result', id }, xml('bind', { xmlns }, xml('jid', {}, client.jid.full))));
}

export function bind(xmpp: XmppServer): void {
  const { tables } = xmpp;
  const failures = new WeakMap<Stream, number>();

  tables.offer('authenticated', () => xml('bind', { xmlns }));

  tables.onElement('authenticated', xmlns, 'bind', async (stream, iq) => {
    try {
      await bindResource(xmpp, stream, iq);
    } catch (error) {
      const count = (failures.get(stream) ?? 0) + 1;
      failures.set(stream, count);
      if (!isRefusal(error) || count < MAX_FAILURES) throw error;
      throw new StreamError('policy-violation', 'Too many failed attempts to bind a resource');
    }
  });

  tables.onIq(['server', 'own-account'], 'set', xmlns, 'bind', () => {
    throw new StanzaError('not-allowed', 'This stream has a resource already');
  });

  // COMPAT: clients written for RFC 3921 ask for a session after binding.
  tables.offer('authenticated', () => xml('session', { xmlns: SESSION }, xml('optional')));
  tables.onIq(['server', 'own-account'], 'set', SESSION, 'session', () => undefined);
}
