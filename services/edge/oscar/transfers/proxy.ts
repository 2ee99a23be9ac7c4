// The rendezvous proxy: two clients that cannot reach each other both come here, and it copies between them.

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
import { hangUp } from './peers.ts';

type Origin = Addresses & { ownAddress: string };

const fail = (channel: ByteStream, code: number): void => hangUp(channel, encodeProxyError(code));

export async function serveProxyClient(
  oscar: Oscar,
  channel: ByteStream,
  origin: Origin,
  refusal?: Refusal,
): Promise<void> {
  try {
    if (refusal) throw refusal;
    const request = await readRequest(oscar, channel);
    await checkSignedOn(oscar, request.name, origin.address);
    if (!channel.stream.writable) return;
    const other =
      request.kind === 'open'
        ? await waitForOther(oscar, channel, request.cookie, origin)
        : await oscar.meetings.join(request.cookie, request.port);
    if (!other) return fail(channel, request.kind === 'open' ? ProxyError.acceptTimedOut : ProxyError.badRequest);
    channel.stream.write(PROXY_READY);
    channel.allowSilence(oscar.edge.settings.stallSeconds).splice(other);
  } catch (error) {
    if (!isRefusal(error)) throw error;
    oscar.edge.runtime.log.debug({ address: origin.address, refusal: error.code }, error.message);
    fail(channel, ProxyError.badRequest);
  }
}

async function readRequest({ edge }: Oscar, channel: ByteStream): Promise<ProxyRequest> {
  const timer = setTimeout(fail, edge.settings.proxyRequestSeconds * 1000, channel, ProxyError.requestTimedOut);
  try {
    return parseProxyRequest(await channel.bytes(proxyBodySize(await channel.bytes(2))));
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
  channel: ByteStream,
  cookie: Buffer,
  origin: Origin,
): Promise<ByteStream | undefined> {
  const address = await meetings.publicAddress(origin);
  const { check, joined, callOff } = await meetings.open(cookie, origin.ownAddress);
  channel.stream.on('end', callOff).on('close', callOff);
  if (channel.stream.readable) channel.stream.write(encodeProxyAcknowledge(check, address));
  else callOff();
  return joined;
}
