// UDP helpers for the two protocols that use datagrams, minichat and gonzo.

import { createSocket, type Socket } from 'node:dgram';
import { lookup } from 'node:dns/promises';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { errorText, StartupError } from '@partyline/runtime';

const TRIES = 10;
const RETRY_MS = 500;

export async function findHost(host: string): Promise<string> {
  const { address } = await lookup(host, { family: 4 }).catch((error) => {
    throw new StartupError(`Cannot find ${host}: ${errorText(error)}.`);
  });
  return address;
}

/** Returns the local address that the system would use for datagrams to `address`. Nothing is sent. */
export async function localAddressFor(address: string, port: number): Promise<string> {
  const socket = createSocket('udp4');
  socket.connect(port, address);
  try {
    await once(socket, 'connect');
    return socket.address().address;
  } catch (error) {
    throw new StartupError(`Cannot reach ${address}: ${errorText(error)}.`);
  } finally {
    socket.close();
  }
}

/** Binds a UDP socket and passes each datagram to `receive`. If `receive` throws, that datagram is dropped. */
export async function listenOn(
  address: string,
  port: number,
  receive: (datagram: Buffer, from: string) => void,
): Promise<Socket> {
  const socket = createSocket('udp4');
  await once(socket.bind(port, address), 'listening').catch((error) => {
    throw new StartupError(`Cannot listen on ${address}:${port}: ${errorText(error)}.`);
  });
  // A datagram that cannot be sent is treated like one that the network lost.
  socket.on('error', () => {});
  return socket.on('message', (datagram, from) => {
    try {
      receive(datagram, from.address);
    } catch {}
  });
}

/** Calls `send` repeatedly until `answer` resolves. Throws after `TRIES` tries, naming the server as `where`. */
export async function retryUntil<Answer>(answer: Promise<Answer>, send: () => void, where: string): Promise<Answer> {
  for (let tried = 0; tried < TRIES; tried++) {
    send();
    if (await Promise.race([answer.then(() => true), sleep(RETRY_MS, false)])) return answer;
  }
  throw new StartupError(`${where} does not answer. Check -s and -p.`);
}
