// The file proxy. Two clients that cannot reach each other both connect to it, and it copies bytes between them.

import type { Addresses, ByteStream } from '@partyline/edge-kit';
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
import { closeStream } from './peers.ts';

type Origin = Addresses & { ownAddress: string };

const fail = (clientStream: ByteStream, code: number): void => closeStream(clientStream, encodeProxyError(code));

export async function serveProxyClient(
  oscar: Oscar,
  clientStream: ByteStream,
  origin: Origin,
  refusal?: Refusal,
): Promise<void> {
  try {
    if (refusal) throw refusal;
    const request = await readRequest(oscar, clientStream);
    await checkSignedOn(oscar, request.name, origin.address);
    if (!clientStream.stream.writable) return;
    const other =
      request.kind === 'open'
        ? await waitForOther(oscar, clientStream, request.cookie, origin)
        : await oscar.pairings.join(request.cookie, request.port);
    if (!other) return fail(clientStream, request.kind === 'open' ? ProxyError.acceptTimedOut : ProxyError.badRequest);
    clientStream.stream.write(PROXY_READY);
    clientStream.allowSilence(oscar.edge.settings.stallSeconds).splice(other);
  } catch (error) {
    if (!isRefusal(error)) throw error;
    oscar.edge.runtime.log.debug({ address: origin.address, refusal: error.code }, error.message);
    fail(clientStream, ProxyError.badRequest);
  }
}

async function readRequest({ edge }: Oscar, clientStream: ByteStream): Promise<ProxyRequest> {
  const timer = setTimeout(fail, edge.settings.proxyRequestSeconds * 1000, clientStream, ProxyError.requestTimedOut);
  try {
    return parseProxyRequest(await clientStream.bytes(proxyBodySize(await clientStream.bytes(2))));
  } finally {
    clearTimeout(timer);
  }
}

/** Checks that the named user is signed on from this address, since a request to the proxy carries no password. */
async function checkSignedOn({ edge }: Oscar, name: string, address: string): Promise<void> {
  const user = await edge.findUser({ name: withoutSpaces(name) });
  const sessions = user && (await edge.bus.request(presence.list, { userIds: [user.id], protocol: 'oscar', address }));
  if (!sessions?.items.length) throw new Refusal('forbidden', 'The proxy is for users who are signed on');
}

async function waitForOther(
  { pairings }: Oscar,
  clientStream: ByteStream,
  cookie: Buffer,
  origin: Origin,
): Promise<ByteStream | undefined> {
  const address = await pairings.publicAddress(origin);
  const { check, joined, cancel } = await pairings.open(cookie, origin.ownAddress);
  clientStream.stream.on('end', cancel).on('close', cancel);
  if (clientStream.stream.readable) clientStream.stream.write(encodeProxyAcknowledge(check, address));
  else cancel();
  return joined;
}
