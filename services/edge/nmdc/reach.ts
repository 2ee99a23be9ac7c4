// Which addresses a client can make use of.

import { isIPv6 } from 'node:net';
import { addressMatcher, isLoopback } from '@partyline/runtime';
import type { Family } from './codec/index.ts';

const isPrivate = addressMatcher([
  '10.0.0.0/8',
  '100.64.0.0/10',
  '169.254.0.0/16',
  '172.16.0.0/12',
  '192.168.0.0/16',
  'fc00::/7',
  'fe80::/10',
]);

const SCOPES = { machine: 0, network: 1, world: 2 };

export interface Place {
  family: Family;
  /** How far away the address still means the same host. */
  scope: number;
}

export function placeOf(address: string): Place {
  const beyondMachine = isPrivate(address) ? SCOPES.network : SCOPES.world;
  return { family: isIPv6(address) ? 6 : 4, scope: isLoopback(address) ? SCOPES.machine : beyondMachine };
}

/** To someone further off, a loopback or private address would name some other host. Everyone is taken to have IPv4. */
export function canReach(from: Place, to: Place, { dualStack }: { dualStack: boolean }): boolean {
  return from.scope <= to.scope && (to.family === 4 || from.family === 6 || dualStack);
}
