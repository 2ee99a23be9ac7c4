// Our own name server. It keeps no list itself, but translates between PDUs and the tracker service's directory.

import { isIPv4 } from 'node:net';
import {
  type Connection,
  type Edge,
  listedOnIpv4,
  lookUpIpv4,
  malformed,
  noSecrets,
  oneLine,
} from '@partyline/edge-kit';
import { directory } from '@partyline/model';
import type { Settings } from '../settings.ts';
import { type Datagram, decodeDatagram, encodeDatagram, encodeList, requestDecoder } from './codec.ts';

export const NETWORK = 'pdu';

async function answer({ bus, settings }: Edge<Settings>, request: Datagram, address: string): Promise<Datagram> {
  const terms = { network: NETWORK, address, lifetimeMs: settings.expirySeconds * 1000 };
  if (request.kind === 'reg' && isIPv4(address)) {
    const listing = { ...terms, port: request.port, name: oneLine(request.name), description: '', userCount: 0 };
    return { kind: 'ack', id: (await bus.request(directory.register, listing)).number };
  }
  if (request.kind !== 'alive') throw malformed('A name server takes REG and ALIVE, over IPv4');
  const listed = await bus.request(directory.heartbeat, { ...terms, number: request.id, userCount: request.clients });
  return { kind: listed ? 'ack' : 'notreg', id: request.id };
}

async function sendList(edge: Edge<Settings>, connection: Connection): Promise<void> {
  const own = await lookUpIpv4(edge.publicHost(connection.addresses));
  const listings = await listedOnIpv4(edge.runtime, NETWORK, connection.address, own);
  await connection.sendPages(encodeList(listings.map((listing) => ({ ...listing, clients: listing.userCount }))));
}

export async function startNameServer(edge: Edge<Settings>): Promise<void> {
  const hint = 'partyline chat --protocol pdu --name-server';
  await edge.listen('nameServerPort', { name: 'pdu-list', hint, inspect: noSecrets }, (connection) => ({
    decoder: requestDecoder(),
    handle: () => sendList(edge, connection),
    // The name server has no PDU for errors or notices.
    refuse: () => connection.close(),
    farewell() {},
    notice() {},
  }));
  await edge.listenUdp('nameServerPort', { name: 'pdu-register', inspect: noSecrets }, async (datagram, from, udp) => {
    udp.reply(encodeDatagram(await answer(edge, decodeDatagram(datagram), from.address)), from);
  });
}
