// Opens the server's outgoing TCP connections.

import { once } from 'node:events';
import { connect, type Socket, type TcpNetConnectOpts } from 'node:net';
import { TLSSocket } from 'node:tls';
import type { Remote } from './udp.ts';

/** Returns a connected socket, or undefined if the connection fails or `signal` aborts first. */
export async function dial(
  { address, port }: Remote,
  signal: AbortSignal,
  options?: Pick<TcpNetConnectOpts, 'allowHalfOpen' | 'localAddress'>,
): Promise<Socket | undefined> {
  if (port === 0) return undefined;
  const socket = connect({ host: address, port, noDelay: true, ...options });
  return (await connects(socket, signal)) ? socket : undefined;
}

/** Returns whether a new socket connects before `signal` aborts. If it does not, it is destroyed. */
export async function connects(socket: Socket, signal: AbortSignal): Promise<boolean> {
  socket.on('error', () => socket.destroy());
  try {
    await once(socket, socket instanceof TLSSocket ? 'secureConnect' : 'connect', { signal });
    return true;
  } catch {
    socket.destroy();
    return false;
  }
}
