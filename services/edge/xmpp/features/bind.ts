// RFC 6120, section 7.

import { randomBytes } from 'node:crypto';
import type { Identity } from '@partyline/edge-kit';
import { isRefusal } from '@partyline/model';
import { StanzaError, StreamError } from '../errors.ts';
import { normalResource } from '../jid.ts';
import { XmppSession } from '../session.ts';
import type { Stream } from '../stream/stream.ts';
import { type Element, xml } from '../xml/element.ts';
import type { Xmpp } from '../xmpp.ts';

const xmlns = 'urn:ietf:params:xml:ns:xmpp-bind';
const SESSION = 'urn:ietf:params:xml:ns:xmpp-session';
const NICK = 'http://jabber.org/protocol/nick';
const MAX_FAILURES = 10;

/** An extension of ours: someone who came in anonymously may ask for a name. */
function named(identity: Identity, request: Element): Identity {
  const wish = request.child('nick', NICK)?.text;
  return wish && 'guest' in identity ? { guest: wish } : identity;
}

async function bindResource(stream: Stream, iq: Element): Promise<void> {
  const { type, id } = iq.attrs;
  const request = iq.child('bind', xmlns);
  if (!stream.identity || !request || type !== 'set' || id === undefined) {
    throw new StanzaError('bad-request', 'Binding takes an IQ of type set, with an id');
  }
  const resource = normalResource(request.child('resource')?.text || randomBytes(9).toString('base64url'));
  if (!resource) throw new StanzaError('bad-request', 'That cannot be a resource');
  const session = await XmppSession.bind(stream, named(stream.identity, request), resource);
  session.send(xml('iq', { type: 'result', id }, xml('bind', { xmlns }, xml('jid', {}, session.jid.full))));
}

export function bind({ tables }: Xmpp): void {
  const failures = new WeakMap<Stream, number>();

  tables.offer('authenticated', () => xml('bind', { xmlns }));

  tables.onElement('authenticated', xmlns, 'bind', async (stream, iq) => {
    try {
      await bindResource(stream, iq);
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
