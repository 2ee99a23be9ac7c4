// Calling the other end of a transfer, and hanging up.

import { ByteStream, dial, type Remote } from '@partyline/edge-kit';

const DIAL_MS = 3000;
const LINGER_SECONDS = 2;

/** Undefined if nobody answers there. */
export async function dialPeer(peer: Remote, stallSeconds: number): Promise<ByteStream | undefined> {
  const socket = await dial(peer, AbortSignal.timeout(DIAL_MS), { allowHalfOpen: true });
  return socket && new ByteStream(socket).allowSilence(stallSeconds);
}

export function hangUp(channel: ByteStream, lastWords?: Buffer): void {
  void channel.close(LINGER_SECONDS, lastWords);
}
