// The UDP port, on which clients query servers that they are not logged in to. The library's re-asks arrive here too.

import { noSecrets, type Remote, type UdpPort } from '@partyline/edge-kit';
import { Refusal } from '@partyline/model';
import { addressGroup } from '@partyline/runtime';
import { answers, bundle, type Datagram, datagramDecoder } from './codec/datagrams.ts';
import type { Reasks } from './library/reasks.ts';
import type { Server } from './server.ts';

const MAX_RESULTS = 50;
const MAX_ADDRESSES = 50_000;
const MINUTE_MS = 60_000;

async function answer(server: Server, request: Exclude<Datagram, { kind: 'reask' }>, from: Remote): Promise<Buffer[]> {
  const { hardUsers: maxUsers, softFiles, hardFiles, results } = server.edge.settings;
  if (request.kind === 'description') return [answers.description(request.challenge, server.description)];
  if (request.kind === 'status') {
    const { sharers: users, offers: files, unreachable: lowIdUsers } = await server.totals();
    return [answers.status(request.challenge, { users, files, maxUsers, softFiles, hardFiles, lowIdUsers })];
  }
  const requester = { address: from.address, ownId: await server.ownIdTowards(from) };
  if (request.kind === 'search') {
    const files = await server.search(request.query, Math.min(results, MAX_RESULTS), request.dialect, requester);
    const found = files.map((file) => answers.result(file, request.dialect));
    return request.bundles ? bundle(found) : found;
  }
  const lists = await server.sources(request.files, requester);
  return bundle(request.files.flatMap(({ hash }, at) => (lists[at]?.length ? answers.sources(hash, lists[at]) : [])));
}

export function serveUdp(server: Server, reasks: Reasks): Promise<UdpPort> {
  const { edge } = server;
  const { limits, rateLimits } = edge.runtime.settings;
  const decode = datagramDecoder(limits.depth);
  const lookups = new Map<string, number>();
  edge.runtime.every(MINUTE_MS, 'forgetting lookups', async () => lookups.clear());

  function countLookup(address: string): void {
    const count = (lookups.get(address) ?? 0) + 1;
    if (count > edge.settings.searchesPerMinute || (count === 1 && lookups.size >= MAX_ADDRESSES)) {
      throw new Refusal('rate-limited', 'Too many lookups this minute');
    }
    lookups.set(address, count);
  }

  return edge.listenUdp('udpPort', { name: 'ed2k-udp', inspect: noSecrets }, async (datagram, from, udp) => {
    const request = decode(datagram);
    if (rateLimits) countLookup(addressGroup(from.address));
    if (request.kind === 'reask') return reasks.ask(request.hash, from, udp);
    for (const reply of await answer(server, request, from)) udp.reply(reply, from);
  });
}
