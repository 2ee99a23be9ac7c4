// Someone who does nothing for a while shows as away.

import { type Availability, ONLINE } from '@partyline/model';
import type { Hotline, InLobby } from '../client.ts';

const MAX_CHECK_INTERVAL_MS = 10_000;

function setAvailability({ lobby: { session } }: InLobby, availability: Availability): Promise<void> {
  return session.setStatus({ ...(session.status ?? ONLINE), availability });
}

export function markActive(state: InLobby): Promise<void> {
  state.idle = false;
  return setAvailability(state, 'online');
}

export function markIdleUsers({ edge, clientsInLobby }: Hotline): void {
  const idleMs = edge.settings.idleSeconds * 1000;
  if (idleMs === 0) return;
  edge.runtime.every(Math.min(idleMs, MAX_CHECK_INTERVAL_MS), 'marking idle Hotline users', () => {
    const newlyIdle = [...clientsInLobby.values()].filter(
      ({ idle, activeAt, lobby }) =>
        !idle && Date.now() - activeAt >= idleMs && lobby.session.status?.availability === 'online',
    );
    for (const state of newlyIdle) state.idle = true;
    return Promise.all(newlyIdle.map((state) => setAvailability(state, 'away')));
  });
}
