// The limits of one connection. Transports without a `Connection`, such as UDP sessions, apply them too.

import { Refusal } from '@partyline/model';
import { type GeneralSettings, TokenBucket } from '@partyline/runtime';

/** Returns a new bucket that limits one client's commands, or undefined while rate limits are off. */
export function commandRate({ rateLimits, limits }: GeneralSettings): TokenBucket | undefined {
  return rateLimits ? new TokenBucket(limits.commandsPerSecond, limits.commandBurst) : undefined;
}

export function fellBehind(backlogBytes: number): Refusal {
  return new Refusal('rate-limited', `You fell more than ${backlogBytes} bytes behind in reading`);
}
