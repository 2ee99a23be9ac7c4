// XEP-0077.

import { accounts, hasAccount, nameKey, requireRight } from '@partyline/model';
import { StanzaError, StreamError } from '../errors.ts';
import { Jid, localpartOf } from '../jid.ts';
import { resultFor } from '../stanzas.ts';
import type { Stream } from '../stream/stream.ts';
import { ANSWERED, type IqHandler } from '../tables.ts';
import { type Element, xml } from '../xml/element.ts';
import type { Xmpp } from '../xmpp.ts';

const xmlns = 'jabber:iq:register';

function fields(instructions: string, registeredAs?: string): Element {
  const known = registeredAs !== undefined && xml('registered');
  const asked = [xml('username', {}, registeredAs), xml('password')];
  return xml('query', { xmlns }, xml('instructions', {}, instructions), known, ...asked);
}

const changePassword: IqHandler = async ({ session, payload }) => {
  const { core, jid } = session;
  const [name, password] = [payload.child('username')?.text, payload.child('password')?.text];
  if (!name || !password) throw new StanzaError('bad-request', 'Give your name and the new password');
  if (nameKey(name) !== nameKey(core.user.name) && localpartOf(name) !== jid.local) {
    throw new StanzaError('not-authorized', 'You can change only your own password');
  }
  await core.changePassword(password);
  return undefined;
};

const removeAccount: IqHandler = async ({ session, stanza, payload }): Promise<typeof ANSWERED> => {
  const { core, xmpp } = session;
  if (payload.elements.length > 1) throw new StanzaError('bad-request', 'A removal takes nothing else');
  if (!xmpp.edge.runtime.registrationOpen) throw new StanzaError('not-allowed', 'Ask an operator to remove an account');
  // Removing an account and registering it again would set its password.
  requireRight(core.user, 'changeOwnPassword');
  // First, since the removal disconnects every session, and this one has yet to hear the result.
  await core.close();
  const ending = new StreamError('not-authorized', 'Your account has been removed');
  await xmpp.edge.bus.request(accounts.remove, { id: core.user.id }).catch((error) => {
    core.fail(error);
    throw error;
  });
  session.send(resultFor(stanza));
  session.close(ending);
  return ANSWERED;
};

export function registration(xmpp: Xmpp): void {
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
    // Once only, or asking again and again would keep a stream open for ever.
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
      if (!hasAccount(request.session.core.user)) throw new StanzaError('not-allowed', 'A guest has no account');
      return handler(request);
    };
  const describe: IqHandler = ({ session }) => fields('You can change your password.', session.jid.local);
  const change: IqHandler = (request) => (request.payload.child('remove') ? removeAccount : changePassword)(request);

  tables.announce(['server'], xmlns);
  tables.onIq(['server', 'own-account'], 'get', xmlns, 'query', forAccounts(describe));
  tables.onIq(['server', 'own-account'], 'set', xmlns, 'query', forAccounts(change));
}
