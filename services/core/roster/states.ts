// The subscription state tables of RFC 6121, appendix A. A state that a table leaves out does not change.

import type { SubscriptionState, SubscriptionStep } from '@partyline/model';

type Transitions = Record<SubscriptionStep, Partial<Record<SubscriptionState, SubscriptionState>>>;

const ASK = { none: 'none+out', 'none+in': 'none+out+in', from: 'from+out' } as const;
const BE_ASKED = { none: 'none+in', 'none+out': 'none+out+in', to: 'to+in' } as const;
const GRANT = { 'none+in': 'from', 'none+out+in': 'from+out', 'to+in': 'both' } as const;
const BE_GRANTED = { 'none+out': 'to', 'none+out+in': 'to+in', 'from+out': 'both' } as const;
const STOP_SEEING = {
  'none+out': 'none',
  'none+out+in': 'none+in',
  to: 'none',
  'to+in': 'none+in',
  'from+out': 'from',
  both: 'from',
} as const;
const STOP_BEING_SEEN = {
  'none+in': 'none',
  'none+out+in': 'none+out',
  'to+in': 'to',
  from: 'none',
  'from+out': 'none+out',
  both: 'to',
} as const;

const OUTBOUND: Transitions = {
  subscribe: ASK,
  subscribed: GRANT,
  unsubscribe: STOP_SEEING,
  unsubscribed: STOP_BEING_SEEN,
};

const INBOUND: Transitions = {
  subscribe: BE_ASKED,
  subscribed: BE_GRANTED,
  unsubscribe: STOP_BEING_SEEN,
  unsubscribed: STOP_SEEING,
};

interface Transition {
  state: SubscriptionState;
  /** Whether the step goes on: to the contact if it is outbound, to the owner's clients if it is inbound. */
  passes: boolean;
}

/** Returns the transition for a step that the roster's owner takes. */
export function outbound(state: SubscriptionState, step: SubscriptionStep): Transition {
  const next = OUTBOUND[step][state];
  return { state: next ?? state, passes: next !== undefined || step === 'subscribe' || step === 'unsubscribe' };
}

/** Returns the transition for a step that the contact takes. */
export function inbound(state: SubscriptionState, step: SubscriptionStep): Transition {
  const next = INBOUND[step][state];
  return { state: next ?? state, passes: next !== undefined };
}
