// The rendezvous proxy: two clients that cannot reach each other both come here, and it copies between them.

import type { Socket } from 'node:net';
import type { Addresses } from '@partyline/edge-kit';
import { isRefusal, presence, Refusal } from '@partyline/model';
import type { Oscar } from '../client.ts';
import { withoutSpaces } from '../codec/names.ts';
import {
  encodeProxyAcknowledge,
  encodeProxyError,
  PROXY_READY,
  ProxyError,
  type ProxyRequest,
  parseProxyRequest,
  proxyBodySize,
} from '../codec/proxy.ts';
import { closeWhenSilent, hangUp, readBytes, splice } from './sockets.ts';

type Origin = Addresses & { ownAddress: string };

const fail = (socket: Socket, code: number): void => hangUp(socket, encodeProxyError(code));

export async function serveProxyClient(oscar: Oscar, socket: Socket, origin: Origin, refusal?: Refusal): Promise<void> {
  try {
    if (refusal) throw refusal;
    const request = await readRequest(oscar, socket);
    await checkSignedOn(oscar, request.name, origin.address);
    if (!socket.writable) return;
    const other =
      request.kind === 'open'
        ? await waitForOther(oscar, socket, request.cookie, origin)
        : await oscar.meetings.join(request.cookie, request.port);
    if (!other) return fail(socket, request.kind === 'open' ? ProxyError.acceptTimedOut : ProxyError.badRequest);
    closeWhenSilent(socket, oscar.edge.settings.stallSeconds).write(PROXY_READY);
    splice(socket, other);
  } catch (error) {
    if (!isRefusal(error)) throw error;
    oscar.edge.runtime.log.debug({ address: origin.address, refusal: error.code }, error.message);
    fail(socket, ProxyError.badRequest);
  }
}

async function readRequest({ edge }: Oscar, socket: Socket): Promise<ProxyRequest> {
  const timer = setTimeout(fail, edge.settings.proxyRequestSeconds * 1000, socket, ProxyError.requestTimedOut);
  try {
    return parseProxyRequest(await readBytes(socket, proxyBodySize(await readBytes(socket, 2))));
  } finally {
    clearTimeout(timer);
  }
}

/** A request has no password, so it must come from where its user signed on. */
async function checkSignedOn({ edge }: Oscar, name: string, address: string): Promise<void> {
  const user = await edge.findUser({ name: withoutSpaces(name) });
  const sessions = user && (await edge.bus.request(presence.list, { userIds: [user.id], protocol: 'oscar', address }));
  if (!sessions?.items.length) throw new Refusal('forbidden', 'The proxy is for users who are signed on');
}

async function waitForOther(
  { meetings }: Oscar,
  socket: Socket,
  cookie: Buffer,
  origin: Origin,
): Promise<Socket | undefined> {
  const address = await meetings.publicAddress(origin);
  const { check, joined, callOff } = await meetings.open(cookie, origin.ownAddress);
  socket.on('end', callOff).on('close', callOff);
  if (socket.readable) socket.write(encodeProxyAcknowledge(check, address));
  else callOff();
  return joined;
}
