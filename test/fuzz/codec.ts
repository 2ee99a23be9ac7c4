// What a codec provides to be tested by `properties.ts` and, on a live port, by `live.ts`.

import type { Decoder } from '@partyline/edge-kit';
import type { Deployment } from '@partyline/testkit';
import type { Arbitrary } from 'fast-check';

export interface Sample {
  bytes: Buffer;
  /** What it must decode to. Without this, it must only be readable. */
  frame?: unknown;
}

interface Described {
  name: string;
  /** One frame each. */
  samples: Arbitrary<Sample>;
  /** The port that reads it, by its name in the start-up table. */
  port?: string;
  udp?: true;
  /** What goes before each input on that port. */
  envelope?(input: Buffer): string;
  /** The entry of `test/clients` on whose connections it is spoken after signing in. */
  protocol?: string;
  /** In place of `protocol`. What it returns is applied to each input, as one byte in each character. */
  signIn?(server: Deployment, name: string): Promise<((input: string) => string) | undefined>;
}

export interface StreamCodec extends Described {
  decoder(): Decoder<unknown>;
  /** What must come first, as one frame. */
  preamble?: Buffer;
}

/** For a datagram, or a part of a frame. */
export interface WholeCodec extends Described {
  parse(bytes: Buffer): unknown;
}

export type Codec = StreamCodec | WholeCodec;

export function encoded<Frame>(frames: Arbitrary<Frame>, encode: (frame: Frame) => Buffer | string): Arbitrary<Sample> {
  return frames.map((frame) => ({ frame, bytes: Buffer.from(encode(frame)) }));
}

export function written(frames: Arbitrary<Buffer | string>): Arbitrary<Sample> {
  return frames.map((frame) => ({ bytes: Buffer.from(frame) }));
}
