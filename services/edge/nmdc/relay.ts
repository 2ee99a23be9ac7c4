// The events that pass between the hub's clients over the bus, whichever processes they are on. None is stored.

import type { Remote, Session } from '@partyline/edge-kit';
import type { Occupant } from '@partyline/model';
import type { Invitation, Nick } from './codec/index.ts';

export interface SearchBroadcast {
  kind: 'search';
  userId: string;
  from: Nick;
  query: string;
  /** The UDP address at which an active searcher takes results. A passive searcher has none. */
  listener?: Remote;
}

export interface Dismissal {
  kind: 'dismissal';
  userId: string;
  redirect?: { address: string; notice: string };
}

/** An event that goes to every process of the hub. */
export type Broadcast = SearchBroadcast | Dismissal;

/** An event for one user, unless they block its sender. A `connect` without an invitation asks for one. */
export type Relayed = { kind: 'result'; result: string } | { kind: 'connect'; invitation?: Invitation & Remote };

export function relay(sender: Session, { user }: Occupant, relayed: Relayed): void {
  sender.signal(user.id, { kind: 'native', payload: JSON.stringify(relayed), wordless: true });
}
