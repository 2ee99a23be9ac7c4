// SASL negotiation (RFC 6120, section 6). Each mechanism is a feature of its own.

import { isUtf8 } from 'node:buffer';
import { malformed } from '@partyline/edge-kit';
import { isRefusal } from '@partyline/model';
import type { Stream } from '../../client.ts';
import { StreamError } from '../../errors.ts';
import { Jid } from '../../jid.ts';
import type { XmppServer } from '../../server.ts';
import type { ElementHandler, Mechanism } from '../../tables.ts';
import { type Element, xml } from '../../xml/element.ts';
import { SaslFailure, saslCondition } from './failure.ts';

const xmlns = 'urn:ietf:params:xml:ns:xmpp-sasl';
const MAX_FAILURES = 5;

interface Negotiation {
  failures: number;
  triedPassword?: boolean;
  exchange?: ReturnType<Mechanism['begin']>;
  /** Whether TLS was on when the exchange began. */
  secure?: boolean;
}

type Step = (stream: Stream, element: Element, negotiation: Negotiation) => void | Promise<void>;

const encode = (text = ''): string => Buffer.from(text).toString('base64');

function decode(text: string): string {
  if (text === '=') return '';
  const bytes = Buffer.from(text, 'base64');
  if (bytes.toString('base64') !== text) throw new SaslFailure('incorrect-encoding', 'That is not base64');
  if (!isUtf8(bytes)) throw malformed('That is not UTF-8');
  return bytes.toString();
}

function offered({ tables, edge }: XmppServer): Mechanism[] {
  const chosen = edge.settings.mechanisms.map((name) => name.toUpperCase());
  return tables.mechanisms.filter(({ name, anonymous }) => anonymous || chosen.includes(name));
}

const beginWith =
  (xmpp: XmppServer): Step =>
  (stream, auth, negotiation) => {
    if (stream.needsTls) throw new SaslFailure('encryption-required', 'Start TLS first');
    const mechanism = offered(xmpp).find(({ name }) => name === auth.attrs.mechanism);
    if (!mechanism) throw new SaslFailure('invalid-mechanism', 'That mechanism is not offered');
    // COMPAT: after a wrong password, slixmpp works down the list, and its user would be a guest without knowing.
    if (mechanism.anonymous && negotiation.triedPassword)
      throw new SaslFailure('not-authorized', 'Wrong name or password');
    negotiation.triedPassword ||= !mechanism.anonymous;
    negotiation.exchange = mechanism.begin(stream);
    negotiation.secure = stream.transport.secure;
    return auth.text === '' && !mechanism.anonymous
      ? stream.send(xml('challenge', { xmlns }))
      : respond(stream, auth, negotiation);
  };

const respond: Step = async (stream, response, negotiation) => {
  const { exchange, secure } = negotiation;
  if (!exchange || secure !== stream.transport.secure) throw malformed('No exchange is under way');
  const step = await exchange(decode(response.text.trim()));
  if ('challenge' in step) return stream.send(xml('challenge', { xmlns }, encode(step.challenge)));

  const { identity, authzid, data } = step;
  if (authzid && !('account' in identity && Jid.parse(authzid)?.full === stream.xmpp.addressOf(identity.account))) {
    throw new SaslFailure('invalid-authzid', 'You can act only as yourself');
  }
  negotiation.exchange = undefined;
  stream.identity = identity;
  stream.send(xml('success', { xmlns }, encode(data)));
  stream.restart();
};

const abort: Step = () => {
  throw new SaslFailure('aborted', 'The exchange was aborted');
};

export function sasl(xmpp: XmppServer): void {
  const { tables } = xmpp;
  const negotiations = new WeakMap<Stream, Negotiation>();

  const handler =
    (step: Step): ElementHandler =>
    async (stream, element) => {
      const negotiation = negotiations.get(stream) ?? { failures: 0 };
      negotiations.set(stream, negotiation);
      try {
        await step(stream, element, negotiation);
      } catch (error) {
        if (!isRefusal(error)) throw error;
        negotiation.exchange = undefined;
        const text = xml('text', { 'xml:lang': 'en' }, error.message);
        stream.send(xml('failure', { xmlns }, xml(saslCondition(error)), text));
        if (++negotiation.failures >= MAX_FAILURES) throw new StreamError('policy-violation', 'Too many failed logins');
      }
    };

  tables.offer('unauthenticated', (stream) => {
    if (stream.needsTls) return undefined;
    return xml('mechanisms', { xmlns }, ...offered(xmpp).map(({ name }) => xml('mechanism', {}, name)));
  });
  tables.onElement('unauthenticated', xmlns, 'auth', handler(beginWith(xmpp)));
  tables.onElement('unauthenticated', xmlns, 'response', handler(respond));
  tables.onElement('unauthenticated', xmlns, 'abort', handler(abort));
}
