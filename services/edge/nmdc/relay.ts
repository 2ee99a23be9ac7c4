// What passes between the hub's clients, whichever processes they are on. None of it is stored.

import type { Remote } from '@partyline/edge-kit';
import type { Occupant } from '@partyline/model';
import type { Invitation, Nick } from './codec/index.ts';
import type { NmdcSession } from './session.ts';

export interface Searching {
  kind: 'search';
  userId: string;
  from: Nick;
  query: string;
  /** Where an active searcher takes results. */
  listener?: Remote;
}

export interface Dismissal {
  kind: 'dismissal';
  userId: string;
  redirect?: { address: string; notice: string };
}

/** To every process. */
export type Broadcast = Searching | Dismissal;

/** To one user, unless they block the sender. Without an invitation, `connect` asks for one. */
export type Relayed = { kind: 'result'; result: string } | { kind: 'connect'; invitation?: Invitation & Remote };

export function broadcast({ hub }: NmdcSession, event: Broadcast): void {
  hub.edge.bus.publish(hub.broadcasts, event);
}

export function relay({ lobby }: NmdcSession, { user }: Occupant, relayed: Relayed): void {
  lobby.session.signal(user.id, { kind: 'native', payload: JSON.stringify(relayed), wordless: true });
}

export function onRelayed(client: NmdcSession, receive: (relayed: Relayed, sender: Nick) => void): void {
  if (client.supports('ChatOnly')) return;
  client.lobby.session.onSignal((signal) => {
    // Dropped rather than queued, so that no crowd of senders can cost a slow reader its connection.
    if (signal.kind !== 'native' || client.connection.congested) return;
    receive(JSON.parse(signal.payload), client.nickOf(signal.from));
  });
}
