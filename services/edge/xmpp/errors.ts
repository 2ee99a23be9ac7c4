// The errors of RFC 6120, sections 4.9 and 8.3, and which of them each refusal becomes.

import { Refusal, type RefusalCode } from '@partyline/model';
import { NS } from './namespaces.ts';
import { type Element, xml } from './xml/element.ts';

type StreamCondition =
  | 'bad-format'
  | 'bad-namespace-prefix'
  | 'conflict'
  | 'connection-timeout'
  | 'host-unknown'
  | 'internal-server-error'
  | 'invalid-from'
  | 'invalid-namespace'
  | 'not-authorized'
  | 'not-well-formed'
  | 'policy-violation'
  | 'reset'
  | 'resource-constraint'
  | 'restricted-xml'
  | 'system-shutdown'
  | 'undefined-condition'
  | 'unsupported-encoding'
  | 'unsupported-stanza-type'
  | 'unsupported-version';

type ErrorType = 'auth' | 'cancel' | 'modify' | 'wait';

const USUAL_TYPES = {
  'bad-request': 'modify',
  conflict: 'cancel',
  'feature-not-implemented': 'cancel',
  forbidden: 'auth',
  gone: 'cancel',
  'internal-server-error': 'wait',
  'item-not-found': 'cancel',
  'jid-malformed': 'modify',
  'not-acceptable': 'modify',
  'not-allowed': 'cancel',
  'not-authorized': 'auth',
  'policy-violation': 'modify',
  'recipient-unavailable': 'wait',
  'registration-required': 'auth',
  'remote-server-not-found': 'cancel',
  'remote-server-timeout': 'wait',
  'resource-constraint': 'wait',
  'service-unavailable': 'cancel',
  'subscription-required': 'auth',
  'undefined-condition': 'cancel',
  'unexpected-request': 'wait',
} satisfies Record<string, ErrorType>;

export type StanzaCondition = keyof typeof USUAL_TYPES;

const CONDITIONS: Record<RefusalCode, [StanzaCondition, StreamCondition]> = {
  'bad-credentials': ['not-authorized', 'not-authorized'],
  banned: ['forbidden', 'policy-violation'],
  conflict: ['conflict', 'conflict'],
  disconnected: ['service-unavailable', 'policy-violation'],
  forbidden: ['forbidden', 'not-authorized'],
  full: ['service-unavailable', 'resource-constraint'],
  internal: ['internal-server-error', 'internal-server-error'],
  invalid: ['not-acceptable', 'bad-format'],
  locked: ['item-not-found', 'policy-violation'],
  malformed: ['bad-request', 'bad-format'],
  'members-only': ['registration-required', 'policy-violation'],
  'not-found': ['item-not-found', 'not-authorized'],
  'not-in-room': ['not-acceptable', 'policy-violation'],
  outranked: ['not-allowed', 'policy-violation'],
  'rate-limited': ['resource-constraint', 'policy-violation'],
  shutdown: ['service-unavailable', 'system-shutdown'],
  timeout: ['remote-server-timeout', 'connection-timeout'],
  'too-large': ['policy-violation', 'policy-violation'],
  unavailable: ['internal-server-error', 'internal-server-error'],
  unreachable: ['service-unavailable', 'undefined-condition'],
  unsupported: ['feature-not-implemented', 'unsupported-stanza-type'],
};

/** A refusal that ends the stream, wherever it is thrown. */
export class StreamError extends Refusal {
  constructor(
    readonly condition: StreamCondition,
    message: string,
    readonly detail?: Element,
  ) {
    super('malformed', message);
  }
}

/** A refusal that goes back to the sender of the stanza being handled. The stream stays open. */
export class StanzaError extends Refusal {
  constructor(
    readonly condition: StanzaCondition,
    message: string,
    /** `detail` is an application-specific condition, which is sent beside the standard one. */
    readonly options: { type?: ErrorType; by?: string; detail?: Element } = {},
  ) {
    super('invalid', message);
  }
}

export function notServed(): StanzaError {
  return new StanzaError('service-unavailable', 'That request is not served at this address');
}

function described(xmlns: string, condition: string, text: string): Element[] {
  return [xml(condition, { xmlns }), xml('text', { xmlns, 'xml:lang': 'en' }, text)];
}

export function streamErrorElement(reason: Refusal): Element {
  const own = reason instanceof StreamError ? reason : undefined;
  const condition = own?.condition ?? CONDITIONS[reason.code][1];
  return xml('stream:error', {}, ...described(NS.streamErrors, condition, reason.message), own?.detail);
}

export function stanzaErrorElement(refusal: Refusal): Element {
  const own = refusal instanceof StanzaError ? refusal : undefined;
  const condition = own?.condition ?? CONDITIONS[refusal.code][0];
  const { type = USUAL_TYPES[condition], by, detail } = own?.options ?? {};
  return xml('error', { type, by }, ...described(NS.stanzaErrors, condition, refusal.message), detail);
}
