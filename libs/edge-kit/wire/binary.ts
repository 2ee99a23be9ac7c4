import { malformed } from './decoder.ts';

export type ByteOrder = 'big' | 'little';

/** Reads the fields of a frame in order. Reading past the end throws a `malformed` refusal, as the sender's mistake. */
export class ByteReader {
  #offset = 0;

  constructor(
    private readonly frame: Buffer,
    private readonly order: ByteOrder = 'big',
  ) {}

  get remaining(): number {
    return this.frame.length - this.#offset;
  }

  bytes(count: number): Buffer {
    if (count < 0 || count > this.remaining) throw malformed('A field runs past the end of its frame');
    this.#offset += count;
    return this.frame.subarray(this.#offset - count, this.#offset);
  }

  rest(): Buffer {
    return this.bytes(this.remaining);
  }

  u8(): number {
    return this.#unsigned(1);
  }

  u16(): number {
    return this.#unsigned(2);
  }

  u32(): number {
    return this.#unsigned(4);
  }

  #unsigned(size: number): number {
    const bytes = this.bytes(size);
    return this.order === 'big' ? bytes.readUIntBE(0, size) : bytes.readUIntLE(0, size);
  }
}

/** Returns an encoder for integers of `size` bytes. A value that does not fit is a bug of ours, and throws. */
function unsigned(size: number, order: ByteOrder): (value: number) => Buffer {
  return (value) => {
    const bytes = Buffer.allocUnsafe(size);
    if (order === 'big') bytes.writeUIntBE(value, 0, size);
    else bytes.writeUIntLE(value, 0, size);
    return bytes;
  };
}

export const u8 = unsigned(1, 'big');
export const u16 = unsigned(2, 'big');
export const u32 = unsigned(4, 'big');
export const u16le = unsigned(2, 'little');
export const u32le = unsigned(4, 'little');

/** Returns the field with its length before it in one byte. A string is encoded as UTF-8. */
export function sized8(field: Buffer | string): Buffer {
  return Buffer.concat([u8(Buffer.byteLength(field)), Buffer.from(field)]);
}

export function sized16(field: Buffer | string): Buffer {
  return Buffer.concat([u16(Buffer.byteLength(field)), Buffer.from(field)]);
}

export function ipv4Bytes(address: string): Buffer {
  return Buffer.from(address.split('.').map(Number));
}
