// Opens and closes the streams that carry a transfer.

import { ByteStream, dial, type Remote } from '@partyline/edge-kit';

const DIAL_MS = 3000;
const LINGER_SECONDS = 2;

/** Connects to the other end of a transfer. Returns undefined if nobody answers there. */
export async function dialPeer(peer: Remote, stallSeconds: number): Promise<ByteStream | undefined> {
  const socket = await dial(peer, AbortSignal.timeout(DIAL_MS), { allowHalfOpen: true });
  return socket && new ByteStream(socket).allowSilence(stallSeconds);
}

export function closeStream(peerStream: ByteStream, finalBytes?: Buffer): void {
  void peerStream.close(LINGER_SECONDS, finalBytes);
}
