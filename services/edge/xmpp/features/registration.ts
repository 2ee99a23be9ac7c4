// In-band registration (XEP-0077): creating an account, changing its password and removing it.

import { accounts, hasAccount, nameKey, requireRight } from '@partyline/model';
import type { Stream } from '../client.ts';
import { StanzaError, StreamError } from '../errors.ts';
import { Jid, localpartOf } from '../jid.ts';
import type { XmppServer } from '../server.ts';
import { resultFor } from '../stanzas.ts';
import { ANSWERED, type IqHandler } from '../tables.ts';
import { type Element, xml } from '../xml/element.ts';

const xmlns = 'jabber:iq:register';

function fields(instructions: string, registeredAs?: string): Element {
  const known = registeredAs !== undefined && xml('registered');
  const asked = [xml('username', {}, registeredAs), xml('password')];
  return xml('query', { xmlns }, xml('instructions', {}, instructions), known, ...asked);
}

const changePassword: IqHandler = async ({ client, payload }) => {
  const { session, jid } = client;
  const [name, password] = [payload.child('username')?.text, payload.child('password')?.text];
  if (!name || !password) throw new StanzaError('bad-request', 'Give your name and the new password');
  if (nameKey(name) !== nameKey(session.user.name) && localpartOf(name) !== jid.local) {
    throw new StanzaError('not-authorized', 'You can change only your own password');
  }
  await session.changePassword(password);
  return undefined;
};

const removeAccount: IqHandler = async ({ client, stanza, payload }): Promise<typeof ANSWERED> => {
  const { session, xmpp } = client;
  if (payload.elements.length > 1) throw new StanzaError('bad-request', 'A removal takes nothing else');
  if (!xmpp.edge.runtime.registrationOpen) throw new StanzaError('not-allowed', 'Ask an operator to remove an account');
  // This takes the right to change the password, since removing an account and registering it again would do so.
  requireRight(session.user, 'changeOwnPassword');
  // The session signs out first. The removal disconnects all of the user's sessions, and this client needs the result.
  await session.close();
  const ending = new StreamError('not-authorized', 'Your account has been removed');
  await xmpp.edge.bus.request(accounts.remove, { id: session.user.id }).catch((error) => {
    session.fail(error);
    throw error;
  });
  client.send(resultFor(stanza));
  client.close(ending);
  return ANSWERED;
};

export function registration(xmpp: XmppServer): void {
  const { tables, edge } = xmpp;
  const { runtime } = edge;
  const shownForm = new WeakSet<Stream>();

  const createAccount = async (stream: Stream, query: Element): Promise<undefined> => {
    const [name, password] = [query.child('username')?.text, query.child('password')?.text];
    if (query.child('remove')) throw new StanzaError('unexpected-request', 'Log in to remove your account');
    if (!name || !password) throw new StanzaError('not-acceptable', 'Give a name and a password');
    if (Jid.parse(`${name}@${xmpp.domain}`)?.bare !== xmpp.addressOf({ name })) {
      throw new StanzaError('not-acceptable', 'That name cannot be part of an XMPP address');
    }
    await edge.register(stream.transport, { name, password });
    stream.transport.waitForPerson();
  };

  const showForm = (stream: Stream): Element => {
    // The time is extended only once, or asking again and again would keep a stream open for ever.
    if (!shownForm.has(stream)) stream.transport.waitForPerson();
    shownForm.add(stream);
    return fields('Choose a name and a password.');
  };

  tables.offer('unauthenticated', ({ needsTls }) =>
    runtime.registrationOpen && !needsTls
      ? xml('register', { xmlns: 'http://jabber.org/features/iq-register' })
      : undefined,
  );

  tables.onElement('unauthenticated', xmlns, 'query', async (stream, iq) => {
    const { type, id } = iq.attrs;
    const query = iq.child('query', xmlns);
    if (!runtime.registrationOpen) throw new StanzaError('service-unavailable', 'Ask an operator for an account');
    if (stream.needsTls) throw new StanzaError('policy-violation', 'Start TLS first');
    if (!query || id === undefined || (type !== 'get' && type !== 'set')) {
      throw new StanzaError('bad-request', 'A request needs an id, and the type get or set');
    }
    stream.send(resultFor(iq, type === 'get' ? showForm(stream) : await createAccount(stream, query)));
  });

  const forAccounts =
    (handler: IqHandler): IqHandler =>
    (request) => {
      if (!hasAccount(request.client.session.user)) throw new StanzaError('not-allowed', 'A guest has no account');
      return handler(request);
    };
  const describe: IqHandler = ({ client }) => fields('You can change your password.', client.jid.local);
  const change: IqHandler = (request) => (request.payload.child('remove') ? removeAccount : changePassword)(request);

  tables.announce(['server'], xmlns);
  tables.onIq(['server', 'own-account'], 'get', xmlns, 'query', forAccounts(describe));
  tables.onIq(['server', 'own-account'], 'set', xmlns, 'query', forAccounts(change));
}
