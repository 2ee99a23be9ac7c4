// The port for HTTP tunnels. It pairs a client's GET and POST requests by the id in their path, which the specification
// calls the session id.

import type { Duplex } from 'node:stream';
import {
  AddressCounts,
  type Addresses,
  ByteStream,
  type Connection,
  checkPerAddress,
  type Edge,
  malformed,
  shuttingDown,
} from '@partyline/edge-kit';
import { isRefusal, type Refusal } from '@partyline/model';
import type { Settings } from '../settings.ts';
import { Tunnel } from './tunnel.ts';

const MAX_HEAD_BYTES = 8192;
const PADDING_MS = 25_000;
const CLOSE_SECONDS = 2;

function parseHead(head: string): { method: string; tunnelId: string; length: number } {
  const [, method, tunnelId] = /^(GET|POST) \S*\/([^\s/]{1,128}) HTTP\/1\.[01]\r\n/.exec(head) ?? [];
  // Only browsers send an Origin header, and a web page must not be able to connect in its visitor's name.
  if (!method || !tunnelId || /^origin:/im.test(head)) throw malformed('This port takes Hotline tunnels');
  const length = Number(/^content-length: *(\d+)/im.exec(head)?.[1] ?? Number.POSITIVE_INFINITY);
  return { method, tunnelId, length };
}

function sendHttpError(request: ByteStream, { code, message }: Refusal): void {
  const status = code === 'rate-limited' ? '429 Too Many Requests' : '400 Bad Request';
  void request.close(CLOSE_SECONDS, `HTTP/1.0 ${status}\r\nContent-Type: text/plain\r\n\r\n${message}\n`);
}

export async function listenForTunnels(
  edge: Edge<Settings>,
  setting: keyof Settings,
  options: { name: string; port?: number },
  accept: (stream: Duplex, addresses: Addresses) => Connection | undefined,
): Promise<void> {
  const { runtime } = edge;
  const { limits } = runtime.settings;
  /** The open tunnels, by address and id. The client chooses the id, so it is valid only for that address. */
  const tunnels = new Map<string, Tunnel>();
  const counts = new AddressCounts();
  const connections = new WeakMap<Tunnel, Connection | undefined>();

  const tunnelFor = (addresses: Addresses, tunnelId: string): Tunnel => {
    const { address } = addresses;
    const key = `${address} ${tunnelId}`;
    const known = tunnels.get(key);
    if (known) return known;
    checkPerAddress(runtime.settings, counts.of(address) + 1, 'tunnels');
    const tunnel = new Tunnel().on('close', () => {
      tunnels.delete(key);
      counts.remove(address);
    });
    tunnels.set(key, tunnel);
    counts.add(address);
    connections.set(tunnel, accept(tunnel, addresses));
    return tunnel;
  };

  const serve = async (request: ByteStream, addresses: Addresses): Promise<void> => {
    const deadline = setTimeout(() => request.stream.destroy(), limits.loginSeconds * 1000);
    const head = await request.through('\r\n\r\n', MAX_HEAD_BYTES).finally(() => clearTimeout(deadline));
    const { method, tunnelId, length } = parseHead(head.toString('latin1'));
    const tunnel = tunnelFor(addresses, tunnelId);
    if (method === 'GET') tunnel.takeGet(request);
    else tunnel.takePost(request, length);
  };

  const handle = (stream: Duplex, addresses: Addresses, refusal: Refusal | undefined): void => {
    const request = new ByteStream(stream);
    (refusal ? Promise.reject(refusal) : serve(request, addresses)).catch((error) => {
      if (isRefusal(error)) return sendHttpError(request, error);
      runtime.report(error, 'a Hotline tunnel');
      stream.destroy();
    });
  };

  await edge.listenForStreams(setting, options, handle, () => {
    for (const tunnel of tunnels.values()) connections.get(tunnel)?.close(shuttingDown());
  });
  runtime.every(PADDING_MS, 'padding Hotline tunnels', async () => {
    for (const tunnel of tunnels.values()) tunnel.pad();
  });
}
