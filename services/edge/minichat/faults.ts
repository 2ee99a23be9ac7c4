// The specification's fault injection, which delays and drops the datagrams that the server sends.

import type { RetransmitPolicy } from './reliability.ts';
import type { Settings } from './settings.ts';

const DEFAULT_RETRANSMIT_MS = 500;

export type Faults = Pick<Settings, 'minDelayMs' | 'maxDelayMs' | 'lossPercent'>;

/** Returns the configured policy. What is not configured follows from the faults, by the specification's formulas. */
export function retransmitPolicyFor(settings: Faults & Partial<RetransmitPolicy>): RetransmitPolicy {
  return {
    retransmitMs: settings.retransmitMs ?? (2 * settings.maxDelayMs || DEFAULT_RETRANSMIT_MS),
    retransmissions: settings.retransmissions ?? 10 + Math.floor(settings.lossPercent / 10) ** 2,
  };
}

/** Calls `send` after a random delay, or not at all if the datagram is chosen to be lost. */
export function withFaults(
  { minDelayMs, maxDelayMs, lossPercent }: Faults,
  send: () => void,
  random = Math.random,
): void {
  if (100 * random() < lossPercent) return;
  if (maxDelayMs === 0) send();
  else setTimeout(send, minDelayMs + random() * (maxDelayMs - minDelayMs));
}
