import { once } from 'node:events';
import { type AddressInfo, connect, createServer, type Socket } from 'node:net';

export interface Relay {
  port: number;
  /**
   * Stops carrying bytes, and tells neither end, as when a host vanishes. The connections that are open now, or that
   * are made before `resume`, stay silent for ever.
   */
  silence(): void;
  resume(): void;
  close(): void;
}

function pass(from: Socket, to: Socket): void {
  from.on('data', (bytes) => to.write(bytes));
}

/** Passes loopback connections on to a port. `carryBack` decides how the far end's bytes reach the near one. */
export async function openRelay(target: number, carryBack: (far: Socket, near: Socket) => void = pass): Promise<Relay> {
  const sockets = new Set<Socket>();
  const silenced = new WeakSet<Socket>();
  let silent = false;
  const keep = (socket: Socket): unknown =>
    sockets.add(socket.on('error', () => {}).on('close', () => sockets.delete(socket)));
  const server = createServer({ noDelay: true, allowHalfOpen: true }, (near) => {
    keep(near);
    if (silent) return;
    const far = connect({ port: target, host: '127.0.0.1', noDelay: true });
    keep(far);
    near.on('end', () => silenced.has(near) || near.destroy()).on('close', () => silenced.has(near) || far.destroy());
    far.on('close', () => silenced.has(far) || near.end());
    pass(near, far);
    carryBack(far, near);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return {
    port: (server.address() as AddressInfo).port,
    silence() {
      silent = true;
      for (const socket of sockets) silenced.add(socket.removeAllListeners('data'));
    },
    resume() {
      silent = false;
    },
    close() {
      server.close();
      for (const socket of sockets) socket.destroy();
    },
  };
}
