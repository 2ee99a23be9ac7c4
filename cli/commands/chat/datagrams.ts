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

/** The address that our datagrams to `address` come from. */
export async function addressFacing(address: string, port: number): Promise<string> {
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

/** A datagram on which `receive` throws is dropped. */
export async function listenOn(
  address: string,
  port: number,
  receive: (datagram: Buffer, from: string) => void,
): Promise<Socket> {
  const socket = createSocket('udp4');
  await once(socket.bind(port, address), 'listening').catch((error) => {
    throw new StartupError(`Cannot listen on ${address}:${port}: ${errorText(error)}.`);
  });
  // What fails to go out counts as lost.
  socket.on('error', () => {});
  return socket.on('message', (datagram, from) => {
    try {
      receive(datagram, from.address);
    } catch {}
  });
}

/** Repeats `knock` until `answer` resolves. */
export async function knockUntil<Answer>(answer: Promise<Answer>, knock: () => void, where: string): Promise<Answer> {
  for (let tried = 0; tried < TRIES; tried++) {
    knock();
    if (await Promise.race([answer.then(() => true), sleep(RETRY_MS, false)])) return answer;
  }
  throw new StartupError(`${where} does not answer. Check -s and -p.`);
}
