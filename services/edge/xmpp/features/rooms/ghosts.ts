// Ghost users, who are in a room but can no longer be reached: XEP-0045, section 18.1.2.

import type { Incoming } from '../../tables.ts';
import { visitsOf } from './visit.ts';

const UNDELIVERED = [
  'gone',
  'item-not-found',
  'recipient-unavailable',
  'redirect',
  'remote-server-not-found',
  'remote-server-timeout',
];

/** Removes an occupant who bounces a room's stanza as undeliverable. */
export async function removeIfGhost({ client, stanza, to }: Incoming): Promise<void> {
  if (!stanza.child('error')?.elements.some(({ name }) => UNDELIVERED.includes(name))) return;
  await visitsOf(client).get(to.bare)?.seat.leave(undefined, 'lost');
}
