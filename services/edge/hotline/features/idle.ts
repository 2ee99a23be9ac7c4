// Someone who does nothing for a while shows as away.

import { type Availability, ONLINE } from '@partyline/model';
import type { Hotline, Presence } from '../client.ts';

const LONGEST_CHECK_MS = 10_000;

function show({ lobby: { session } }: Presence, availability: Availability): Promise<void> {
  return session.setStatus({ ...(session.status ?? ONLINE), availability });
}

export function wake(presence: Presence): Promise<void> {
  presence.idle = false;
  return show(presence, 'online');
}

export function markIdleUsers({ edge, present }: Hotline): void {
  const idleMs = edge.settings.idleSeconds * 1000;
  if (idleMs === 0) return;
  edge.runtime.every(Math.min(idleMs, LONGEST_CHECK_MS), 'marking idle Hotline users', () => {
    const resting = [...present.values()].filter(
      ({ idle, activeAt, lobby }) =>
        !idle && Date.now() - activeAt >= idleMs && lobby.session.status?.availability === 'online',
    );
    for (const presence of resting) presence.idle = true;
    return Promise.all(resting.map((presence) => show(presence, 'away')));
  });
}
