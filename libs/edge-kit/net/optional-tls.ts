import type { Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import { type SecureContext, TLSSocket } from 'node:tls';

const TLS_HANDSHAKE = 0x16;

type LoadContext = () => Promise<SecureContext>;

/**
 * Waits for the client's first byte and returns the stream, wrapped in TLS if that byte begins a handshake. If the
 * client hangs up or stays silent, it closes the stream and returns undefined.
 */
export async function withTlsIfSpoken(
  stream: Duplex,
  load: LoadContext,
  patienceMs: number,
): Promise<Duplex | undefined> {
  const timer = setTimeout(() => stream.destroy(), patienceMs);
  stream.once('close', () => clearTimeout(timer));
  const ready = await wrapped(stream, load);
  clearTimeout(timer);
  if (ready && !ready.destroyed) return ready;
  stream.destroy();
  return undefined;
}

async function wrapped(stream: Duplex, load: LoadContext): Promise<Duplex | undefined> {
  if (stream instanceof TLSSocket) return stream;
  await new Promise((resolve) => stream.once('readable', resolve));
  const first: Buffer | null = stream.read();
  if (!first) return undefined;
  stream.unshift(first);
  // The stream notices only on the next tick that its 'readable' listener is gone.
  await new Promise((resolve) => process.nextTick(resolve));
  if (first[0] !== TLS_HANDSHAKE) return stream;
  const secureContext = await load();
  if (stream.destroyed) return undefined;
  return new TLSSocket(stream as Socket, { isServer: true, secureContext }).on('error', () => stream.destroy());
}
