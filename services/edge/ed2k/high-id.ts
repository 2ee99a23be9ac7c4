// The server calls a client only at the address where it observed that client.

import { dial, framesIn, type Remote } from '@partyline/edge-kit';
import { peerDecoder } from './codec/peer.ts';

const MAX_GREETING_BYTES = 16 * 1024;

/** The high-ID check. The hash matters where several clients share an address and its port leads to only one. */
export async function answersAs(userHash: string, client: Remote, hello: Buffer, seconds: number): Promise<boolean> {
  const signal = AbortSignal.timeout(Math.ceil(seconds * 1000));
  const socket = await dial(client, signal);
  if (!socket) return false;
  signal.addEventListener('abort', () => socket.destroy());
  socket.write(hello);
  const decoder = peerDecoder();
  try {
    for await (const chunk of socket) {
      for (const message of framesIn(decoder, chunk, MAX_GREETING_BYTES)) {
        if (message.kind === 'helloAnswer') return message.userHash === userHash;
        // Older eMules send their info first.
        if (message.kind !== 'info') return false;
      }
      if (socket.bytesRead > MAX_GREETING_BYTES) return false;
    }
  } catch {
    // Whatever is there is not an eD2k client.
  }
  return false;
}
