// The limits of a connection, which also hold for whatever stands in for one.

import { Refusal } from '@partyline/model';
import { type GeneralSettings, TokenBucket } from '@partyline/runtime';

/** Undefined while rate limits are off. */
export function commandRate({ rateLimits, limits }: GeneralSettings): TokenBucket | undefined {
  return rateLimits ? new TokenBucket(limits.commandsPerSecond, limits.commandBurst) : undefined;
}

export function fellBehind(backlogBytes: number): Refusal {
  return new Refusal('rate-limited', `You fell more than ${backlogBytes} bytes behind in reading`);
}
