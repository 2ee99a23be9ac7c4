import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { eventually } from '@partyline/testkit';
import type { Heard, TestClient, TestProtocol } from './client.ts';

const END_POINT_BYTES = 47;
const WINDOW = 8;

function int(value: number): Buffer {
  const bytes = Buffer.alloc(4);
  bytes.writeInt32LE(value);
  return bytes;
}

const string = (text: string): Buffer => Buffer.concat([int(1), int(Buffer.byteLength(text)), Buffer.from(text)]);

export function endPoint(port: number, address = [127, 0, 0, 1]): Buffer {
  const place = Buffer.of(...address, port >> 8, port);
  return Buffer.concat([Buffer.of(1), string('LOWER_LAYER.INET.UDP.UNI.ADDRESS'), place]);
}

/** Encodes a datagram: a type byte, then end points, sequence numbers and strings. */
export function ada(type: number, ...fields: (Buffer | number | string)[]): Buffer {
  const parts = fields.map((field) =>
    typeof field === 'string' ? string(field) : typeof field === 'number' ? int(field) : field,
  );
  return Buffer.concat([Buffer.of(type), ...parts]);
}

export function readServer(datagram: Buffer): { seq: number; from: string; text: string } {
  const nickAt = 1 + END_POINT_BYTES + 12;
  const nickEnd = nickAt + datagram.readInt32LE(nickAt - 4);
  const [from, text] = [datagram.toString('utf8', nickAt, nickEnd), datagram.toString('utf8', nickEnd + 8)];
  return { seq: datagram.readInt32LE(1 + END_POINT_BYTES), from, text };
}

/** Connects a client. Each send goes through `network`, so that a test can lose, repeat or delay datagrams. */
export async function connectMinichat(
  port: number,
  name: string,
  { retransmitMs = 200, network = (send: () => void): unknown => send() } = {},
): Promise<TestClient> {
  const socket = createSocket('udp4');
  await once(socket.bind(0, '127.0.0.1'), 'listening');
  const own = endPoint(socket.address().port);
  const heard: Heard[] = [];
  const unacknowledged = new Map<number, Buffer>([[-1, ada(0, own, own, name)]]);
  let [sent, expected, open] = [0, 0, true];
  const transmit = (datagram: Buffer): unknown => network(() => open && socket.send(datagram, port, '127.0.0.1'));
  const retransmit = (): void => {
    for (const datagram of [...unacknowledged.values()].slice(0, WINDOW)) transmit(datagram);
  };
  const send = (type: number, ...texts: string[]): void => {
    const datagram = ada(type, own, sent, name, ...texts);
    unacknowledged.set(sent++, datagram);
    transmit(datagram);
  };
  const settled = (): Promise<void> =>
    eventually(() => {
      if (unacknowledged.size > 0) throw new Error(`${name} has ${unacknowledged.size} messages unanswered`);
    });

  socket.on('message', (datagram) => {
    if (datagram.equals(Buffer.of(1, 1))) unacknowledged.delete(-1);
    if (unacknowledged.has(-1) || !datagram.subarray(1, 1 + END_POINT_BYTES).equals(endPoint(port))) return;
    if (datagram[0] === 5) return void unacknowledged.delete(datagram.readInt32LE(1 + END_POINT_BYTES));
    const { seq, from, text } = readServer(datagram);
    if (seq <= expected) transmit(ada(5, own, seq));
    if (seq === expected) expected = heard.push({ kind: 'room', from, text });
  });
  const timer = setInterval(retransmit, retransmitMs);
  const refused = new Promise<never>((_, reject) => {
    socket.on('message', (datagram) => datagram.equals(Buffer.of(1, 0)) && reject(new Error(`${name} was refused`)));
  });
  const fallSilent = (): void => {
    open = false;
    unacknowledged.clear();
    clearInterval(timer);
    socket.close();
  };
  retransmit();
  await Promise.race([settled(), refused]).catch((error) => {
    fallSilent();
    throw error;
  });

  let closing: Promise<void> | undefined;
  const logOut = async (): Promise<void> => {
    send(4);
    await settled().finally(fallSilent);
  };
  const close = (): Promise<void> => {
    closing ??= logOut();
    return closing;
  };
  return { name, heard, say: (text) => send(2, text), close };
}

export const minichat: TestProtocol = {
  name: 'minichat',
  echoes: false,
  connect: (deployment, name, replica) => connectMinichat(deployment.port('minichat', replica), name),
};
