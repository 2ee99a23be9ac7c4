// Keeps our chat listed on somebody else's name server. REG is repeated until an ACK gives us an id, ALIVE renews that
// id, and NOTREG starts over.

import { createSocket } from 'node:dgram';
import { lookup } from 'node:dns/promises';
import { isIPv4 } from 'node:net';
import { Refusal } from '@partyline/model';
import { errorText, type Runtime } from '@partyline/runtime';
import { type Datagram, decodeDatagram, encodeDatagram } from './codec.ts';

export interface Registration {
  nameServer: { host: string; port: number };
  name: string;
  port: number;
  everyMs: number;
  countClients(): Promise<number>;
}

export function keepRegistered(runtime: Runtime, registration: Registration): void {
  const { nameServer, name, port, everyMs, countClients } = registration;
  const { host } = runtime.settings;
  const what = `registering with the name server ${nameServer.host}`;
  const report = (error: unknown): void => runtime.report(new Refusal('unreachable', errorText(error)), what);
  // The name server lists the address that the datagrams come from.
  const socket = createSocket('udp4').bind(0, isIPv4(host) ? host : undefined);
  let address: string | undefined;
  let id: number | undefined;

  const send = (datagram: Datagram): void => {
    if (runtime.stopping) return;
    socket.send(encodeDatagram(datagram), nameServer.port, address, (error) => error && report(error));
  };

  const receive = (answer: Datagram): void => {
    if (answer.kind === 'ack') id = answer.id;
    if (answer.kind !== 'notreg' || answer.id !== id) return;
    id = undefined;
    send({ kind: 'reg', name, port });
  };

  socket.on('error', report).on('message', (bytes, from) => {
    try {
      if (from.address === address && from.port === nameServer.port) receive(decodeDatagram(bytes));
    } catch (error) {
      report(error);
    }
  });
  runtime.onStop(() => socket.close());

  const renew = runtime.every(everyMs, what, async () => {
    address = (await lookup(nameServer.host, { family: 4 }).catch(report))?.address ?? address;
    const clients = await countClients();
    if (address) send(id === undefined ? { kind: 'reg', name, port } : { kind: 'alive', id, clients });
  });
  renew();
}
