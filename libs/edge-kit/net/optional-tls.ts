import type { Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import { type SecureContext, TLSSocket } from 'node:tls';

const TLS_HANDSHAKE = 0x16;

/** For a port where the client speaks first, with TLS or without. Undefined if it hangs up instead. */
export async function withTlsIfSpoken(
  stream: Duplex,
  loadSecureContext: () => Promise<SecureContext>,
): Promise<Duplex | undefined> {
  if (stream instanceof TLSSocket) return stream;
  await new Promise((resolve) => stream.once('readable', resolve));
  const first: Buffer | null = stream.read();
  if (!first) return undefined;
  stream.unshift(first);
  // The stream notices only on the next tick that nobody waits for 'readable' any more.
  await new Promise((resolve) => process.nextTick(resolve));
  if (first[0] !== TLS_HANDSHAKE) return stream;
  const secureContext = await loadSecureContext();
  if (stream.destroyed) return undefined;
  return new TLSSocket(stream as Socket, { isServer: true, secureContext }).on('error', () => stream.destroy());
}
