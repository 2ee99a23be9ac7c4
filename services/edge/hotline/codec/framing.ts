// Turns bytes into the handshake and into transactions with raw fields, and back.
//
// A connection begins with one handshake. A transaction may then come in several parts, each with a header. Only one
// transaction can be unfinished at a time, though whole ones may come between its parts. The size limit is checked
// against the announced total, before the body is waited for.

import { ByteQueue, ByteReader, type Decoder, frameTooLarge, malformed, u16, u32 } from '@partyline/edge-kit';

const MAGIC = Buffer.from('TRTP');
const HANDSHAKE_BYTES = 12;
const HEADER_BYTES = 20;

export type RawField = [id: number, value: Buffer];

/** A transaction's fields, or those nested in one field. */
export interface FieldList {
  fields: RawField[];
}

export interface Transaction extends FieldList {
  isReply: boolean;
  type: number;
  id: number;
  error: number;
}

export type Frame = 'handshake' | Transaction;

type Header = Omit<Transaction, 'fields'> & { totalBytes: number; partBytes: number };

function parseHeader(bytes: Buffer): Header {
  return {
    isReply: bytes[1] !== 0,
    type: bytes.readUInt16BE(2),
    id: bytes.readUInt32BE(4),
    error: bytes.readUInt32BE(8),
    totalBytes: bytes.readUInt32BE(12),
    partBytes: bytes.readUInt32BE(16),
  };
}

export function parseFields(body: Buffer): RawField[] {
  const reader = new ByteReader(body);
  const fields: RawField[] = [];
  for (let left = body.length === 0 ? 0 : reader.u16(); left > 0; left--) {
    fields.push([reader.u16(), reader.bytes(reader.u16())]);
  }
  return fields;
}

function parseTransaction({ isReply, type, id, error }: Header, body: Buffer): Transaction {
  return { isReply, type, id, error, fields: parseFields(body) };
}

export class FrameDecoder implements Decoder<Frame> {
  readonly #bytes = new ByteQueue();
  #greeted = false;
  /** The transaction of which only some parts have arrived. */
  #unfinished: { header: Header; body: ByteQueue } | undefined;

  /** Returns how many bytes are buffered, or undefined while a transaction in several parts is unfinished. */
  get unread(): number | undefined {
    return this.#unfinished ? undefined : this.#bytes.length;
  }

  push(chunk: Buffer): void {
    this.#bytes.push(chunk);
  }

  next(maxBytes: number): Frame | undefined {
    if (!this.#greeted) return this.#handshake();
    while (this.#bytes.length >= HEADER_BYTES) {
      const header = parseHeader(this.#bytes.peek());
      if (HEADER_BYTES + header.totalBytes > maxBytes) throw frameTooLarge(maxBytes);
      if (header.partBytes > header.totalBytes) throw malformed('A part is larger than its transaction');
      if (this.#bytes.length < HEADER_BYTES + header.partBytes) break;
      const part = this.#bytes.take(HEADER_BYTES + header.partBytes).subarray(HEADER_BYTES);
      const transaction = part.length === header.totalBytes ? parseTransaction(header, part) : this.#add(header, part);
      if (transaction) return transaction;
    }
    return undefined;
  }

  #handshake(): Frame | undefined {
    const start = this.#bytes.peek().subarray(0, MAGIC.length);
    if (!start.equals(MAGIC.subarray(0, start.length))) throw malformed('This port speaks Hotline');
    if (this.#bytes.length < HANDSHAKE_BYTES) return undefined;
    if (this.#bytes.take(HANDSHAKE_BYTES).readUInt16BE(8) !== 1) throw malformed('Unknown handshake version');
    this.#greeted = true;
    return 'handshake';
  }

  /** Adds a part to the unfinished transaction, and returns the transaction once it is whole. */
  #add(partHeader: Header, part: Buffer): Transaction | undefined {
    this.#unfinished ??= { header: partHeader, body: new ByteQueue() };
    const { header, body } = this.#unfinished;
    const belongs = partHeader.id === header.id && partHeader.totalBytes === header.totalBytes;
    if (!belongs || part.length === 0 || body.length + part.length > header.totalBytes) {
      throw malformed('The parts of a transaction do not add up');
    }
    body.push(part);
    if (body.length < header.totalBytes) return undefined;
    this.#unfinished = undefined;
    return parseTransaction(header, body.peek());
  }
}

export function encodeHandshake(accepted: boolean): Buffer {
  return Buffer.concat([MAGIC, u32(accepted ? 0 : 1)]);
}

/** COMPAT: a transaction is always sent in one part, because Net::Hotline cannot join several. */
export function encodeTransaction({ isReply, type, id, error, fields }: Transaction): Buffer {
  const body = encodeFields(fields);
  const size = u32(body.length);
  return Buffer.concat([u16(Number(isReply)), u16(type), u32(id), u32(error), size, size, body]);
}

export function encodeFields(fields: RawField[]): Buffer {
  const bytes = Buffer.allocUnsafe(fields.reduce((size, [, value]) => size + 4 + value.length, 2));
  let at = bytes.writeUInt16BE(fields.length);
  for (const [field, value] of fields) {
    at = bytes.writeUInt16BE(value.length, bytes.writeUInt16BE(field, at));
    at += value.copy(bytes, at);
  }
  return bytes;
}

export function bytesIn({ fields }: FieldList, field: number): Buffer | undefined {
  return fields.find(([id]) => id === field)?.[1];
}

/** Returns a field as a number. COMPAT: clients send two bytes or four, whatever the value. */
export function integerIn(transaction: FieldList, field: number): number | undefined {
  const bytes = bytesIn(transaction, field);
  if (!bytes?.length) return undefined;
  if (bytes.length > 4) throw malformed(`Field ${field} is too long for a number`);
  return bytes.readUIntBE(0, bytes.length);
}
