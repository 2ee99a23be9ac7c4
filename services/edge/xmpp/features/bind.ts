// RFC 6120, section 7.

import { randomBytes } from 'node:crypto';
import { StanzaError } from '../errors.ts';
import { normalResource } from '../jid.ts';
import { XmppSession } from '../session.ts';
import { xml } from '../xml/element.ts';
import type { Xmpp } from '../xmpp.ts';

const xmlns = 'urn:ietf:params:xml:ns:xmpp-bind';
const SESSION = 'urn:ietf:params:xml:ns:xmpp-session';

export function bind({ tables }: Xmpp): void {
  tables.offer('authenticated', () => xml('bind', { xmlns }));

  tables.onElement('authenticated', xmlns, 'bind', async (stream, iq) => {
    const { type, id } = iq.attrs;
    const request = iq.child('bind', xmlns);
    if (!stream.identity || !request || type !== 'set' || id === undefined) {
      throw new StanzaError('bad-request', 'Binding takes an IQ of type set, with an id');
    }
    const resource = normalResource(request.child('resource')?.text || randomBytes(9).toString('base64url'));
    if (!resource) throw new StanzaError('bad-request', 'That cannot be a resource');
    const session = await XmppSession.bind(stream, stream.identity, resource);
    session.send(xml('iq', { type: 'result', id }, xml('bind', { xmlns }, xml('jid', {}, session.jid.full))));
  });

  tables.onIq(['server', 'own-account'], 'set', xmlns, 'bind', () => {
    throw new StanzaError('not-allowed', 'This stream has a resource already');
  });

  // COMPAT: clients written for RFC 3921 ask for a session after binding.
  tables.offer('authenticated', () => xml('session', { xmlns: SESSION }, xml('optional')));
  tables.onIq(['server', 'own-account'], 'set', SESSION, 'session', () => undefined);
}
