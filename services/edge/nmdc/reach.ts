// Which addresses a client can make use of.

import { isIPv6 } from 'node:net';
import { reachOf } from '@partyline/runtime';
import type { Family } from './codec/index.ts';

export interface Place {
  family: Family;
  /** How far away the address still means the same host. */
  scope: number;
}

export function placeOf(address: string): Place {
  return { family: isIPv6(address) ? 6 : 4, scope: reachOf(address) };
}

/** To someone further off, a loopback or private address would name some other host. Everyone is taken to have IPv4. */
export function canReach(from: Place, to: Place, { dualStack }: { dualStack: boolean }): boolean {
  return from.scope <= to.scope && (to.family === 4 || from.family === 6 || dualStack);
}
