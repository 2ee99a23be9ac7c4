import { Wire } from '@partyline/testkit';
import type { Heard, TestProtocol } from './client.ts';

const words = (length: number): number => (length + 3) & ~3;

function carrySum(bytes: Buffer): number {
  return bytes.reduce((sum, byte) => (sum + byte > 255 ? sum + byte - 255 : sum + byte), 0);
}

export function joinPdu(name: string): Buffer {
  const length = Buffer.byteLength(name);
  return Buffer.concat([Buffer.of(12, length, 0, 0), Buffer.from(name)], 4 + words(length));
}

export function messPdu(text: string): Buffer {
  const length = Buffer.byteLength(text);
  const pdu = Buffer.alloc(12 + words(length));
  pdu[0] = 10;
  pdu.writeUInt16BE(length, 4);
  pdu.write(text, 12);
  pdu[3] = ~carrySum(pdu);
  return pdu;
}

export function sizeOfPdu(unread: Buffer): number | undefined {
  if (unread[0] === 11) return 4;
  if (unread.length < 8) return undefined;
  if (unread[0] === 19) return 4 + words(unread.readUInt16BE(2));
  if (unread[0] === 10) return 12 + words(unread.readUInt16BE(4)) + words(unread.readUInt8(2));
  return 8 + words(unread.readUInt8(1));
}

export function readPdu(pdu: Buffer): { op: number; name?: string; text?: string; names?: string[] } {
  const op = pdu.readUInt8(0);
  const field = (at: number, length: number): string => pdu.toString('utf8', at, at + length);
  if (op === 19) return { op, names: field(4, pdu.readUInt16BE(2) - 1).split('\0') };
  if (op !== 10) return { op, name: field(8, pdu.readUInt8(1)) };
  if (carrySum(pdu) !== 255) throw new Error(`Wrong checksum in ${pdu.toString('hex')}`);
  const length = pdu.readUInt16BE(4);
  return { op, text: field(12, length), name: field(12 + words(length), pdu.readUInt8(2)) };
}

export const pdu: TestProtocol = {
  name: 'pdu',
  echoes: true,
  async connect(deployment, name, replica) {
    const wire = await Wire.connect(deployment.port('pdu', replica));
    wire.write(joinPdu(name));
    const people = new Set(readPdu(await wire.frame(sizeOfPdu)).names);
    const heard: Heard[] = [];
    wire.onFrames(sizeOfPdu, (frame) => {
      const { op, name: from = '', text = '' } = readPdu(frame);
      if (op === 10) heard.push({ kind: 'room', from, text });
      if (op === 16) people.add(from);
      if (op === 17) people.delete(from);
    });
    return {
      name,
      heard,
      say: (text) => wire.write(messPdu(text)),
      people: () => [...people],
      close: () => wire.close(),
    };
  },
};
