import { Refusal } from '@partyline/model';
import { ByteQueue } from './byte-queue.ts';

/** Turns bytes into frames, with no socket, clock or bus. */
export interface Decoder<Frame> {
  push(chunk: Buffer): void;
  /**
   * Returns the next frame, or undefined when more bytes are needed. It throws a refusal, which ends the connection,
   * for input that cannot be read past or as soon as a frame is known to exceed `maxBytes`.
   */
  next(maxBytes: number): Frame | undefined;
  /** How many bytes lie beyond the last frame. The wire inspector needs this to tell which bytes belong to a frame. */
  readonly unread?: number;
}

export function frameTooLarge(maxBytes: number): Refusal {
  return new Refusal('too-large', `A frame can be at most ${maxBytes} bytes`);
}

export function malformed(message: string): Refusal {
  return new Refusal('malformed', message);
}

/** The base of decoders that keep what has arrived in `bytes` until `next` takes it. */
export abstract class BufferedDecoder<Frame> implements Decoder<Frame> {
  protected readonly bytes = new ByteQueue();

  get unread(): number {
    return this.bytes.length;
  }

  push(chunk: Buffer): void {
    this.bytes.push(chunk);
  }

  abstract next(maxBytes: number): Frame | undefined;
}

/** Decodes frames that end in a delimiter of one byte. `parse` gets each frame without the delimiter. */
export class DelimitedDecoder<Frame> extends BufferedDecoder<Frame> {
  #searched = 0;

  constructor(
    private readonly delimiter: number,
    private readonly parse: (frame: Buffer) => Frame,
  ) {
    super();
  }

  next(maxBytes: number): Frame | undefined {
    const end = this.bytes.peek().indexOf(this.delimiter, this.#searched);
    if ((end < 0 ? this.bytes.length : end) > maxBytes) throw frameTooLarge(maxBytes);
    this.#searched = end < 0 ? this.bytes.length : 0;
    return end < 0 ? undefined : this.parse(this.bytes.take(end + 1).subarray(0, end));
  }
}

/** Decodes frames whose start gives their size. `sizeOf` returns undefined until it has seen enough bytes. */
export class SizedDecoder<Frame> extends BufferedDecoder<Frame> {
  constructor(
    private readonly sizeOf: (start: Buffer) => number | undefined,
    private readonly parse: (frame: Buffer) => Frame,
  ) {
    super();
  }

  next(maxBytes: number): Frame | undefined {
    if (this.bytes.length === 0) return undefined;
    const size = this.sizeOf(this.bytes.peek());
    if ((size ?? this.bytes.length) > maxBytes) throw frameTooLarge(maxBytes);
    return size === undefined || size > this.bytes.length ? undefined : this.parse(this.bytes.take(size));
  }
}

/** Feeds `chunk` to the decoder, and yields the frames that are then whole. */
export function* framesIn<Frame>(decoder: Decoder<Frame>, chunk: Buffer, maxBytes = Infinity): Generator<Frame> {
  decoder.push(chunk);
  for (let frame = decoder.next(maxBytes); frame !== undefined; frame = decoder.next(maxBytes)) yield frame;
}
