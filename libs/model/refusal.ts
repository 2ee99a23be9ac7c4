export type RefusalCode =
  | 'bad-credentials'
  | 'banned'
  | 'conflict'
  | 'disconnected'
  | 'forbidden'
  | 'full'
  | 'internal'
  | 'invalid'
  | 'locked'
  | 'malformed'
  | 'members-only'
  | 'not-found'
  | 'not-in-room'
  | 'outranked'
  | 'rate-limited'
  | 'shutdown'
  | 'timeout'
  | 'too-large'
  | 'unavailable'
  | 'unreachable'
  | 'unsupported';

/** A refusal as it travels on the bus. */
export interface RefusalData {
  code: RefusalCode;
  message: string;
}

/**
 * Something a user asked for that will not be done. The message is written for that user; each edge
 * turns the code into its protocol's own error. Any other exception is a bug of ours.
 */
export class Refusal extends Error {
  override readonly name = 'Refusal';

  constructor(
    readonly code: RefusalCode,
    message: string,
  ) {
    super(message);
  }

  static from({ code, message }: RefusalData): Refusal {
    return new Refusal(code, message);
  }

  toJSON(): RefusalData {
    return { code: this.code, message: this.message };
  }
}

export function isRefusal(error: unknown, ...codes: RefusalCode[]): error is Refusal {
  return error instanceof Refusal && (codes.length === 0 || codes.includes(error.code));
}

/** Returns a handler for a promise's `catch` that turns these refusals into undefined, and rethrows all else. */
export function ignoring(...codes: RefusalCode[]): (error: unknown) => undefined {
  return (error) => {
    if (!isRefusal(error, ...codes)) throw error;
  };
}

export function badCursor(): Refusal {
  return new Refusal('invalid', 'That cursor did not come from this list');
}

export type Outcome<Value> = { value: Value } | { refusal: RefusalData };

export function unwrap<Value>(outcome: Outcome<Value>): Value {
  if ('refusal' in outcome) throw Refusal.from(outcome.refusal);
  return outcome.value;
}
