// The specification's fault injection, and the patience that follows from it.

import type { Patience } from './reliability.ts';
import type { Settings } from './settings.ts';

const DEFAULT_RETRANSMIT_MS = 500;

export type Faults = Pick<Settings, 'minDelayMs' | 'maxDelayMs' | 'lossPercent'>;

export function patienceFor(settings: Faults & Partial<Patience>): Patience {
  return {
    retransmitMs: settings.retransmitMs ?? (2 * settings.maxDelayMs || DEFAULT_RETRANSMIT_MS),
    retransmissions: settings.retransmissions ?? 10 + Math.floor(settings.lossPercent / 10) ** 2,
  };
}

/** Calls `send` late, or never. */
export function withFaults(
  { minDelayMs, maxDelayMs, lossPercent }: Faults,
  send: () => void,
  random = Math.random,
): void {
  if (100 * random() < lossPercent) return;
  if (maxDelayMs === 0) send();
  else setTimeout(send, minDelayMs + random() * (maxDelayMs - minDelayMs));
}
