// What a codec provides to be tested by `properties.ts` and, on a live port, by `live.ts`.

import type { Decoder } from '@partyline/edge-kit';
import type { Deployment } from '@partyline/testkit';
import type { Arbitrary } from 'fast-check';

export interface Sample {
  bytes: Buffer;
  /** What it must decode to. Without this, it must only be readable. */
  frame?: unknown;
}

/** Fills in what only a live server can tell, such as a ticket. An input has one byte in each character. */
export type Signer = (input: string) => string;

/** What a port is sent. Where a library reads it, such as HTTP, or a loop around a socket, there is no codec to it. */
export interface Inputs {
  name: string;
  /** One frame each. */
  samples: Arbitrary<Sample>;
  /** The port that reads it, by its name in the start-up table. */
  port?: string;
  udp?: true;
  /** A connection carries only one input, and is kept open for the answer. */
  single?: true;
  /** What must come first, before signing in. To a decoder it is one frame. */
  preamble?: Buffer;
  /** What goes before each input on that port. */
  envelope?(input: Buffer): string;
  /** The entry of `test/clients` on whose connections it is spoken after signing in. */
  protocol?: string;
  /** In place of `protocol`. The inputs go to each `Wire` that it leaves open, the newest first. */
  signIn?(server: Deployment, name: string): Promise<Signer | undefined>;
}

export interface StreamCodec extends Inputs {
  decoder(): Decoder<unknown>;
}

/** For a datagram, or a part of a frame. */
export interface WholeCodec extends Inputs {
  parse(bytes: Buffer): unknown;
}

export type Codec = StreamCodec | WholeCodec;

export function encoded<Value>(
  values: Arbitrary<Value>,
  encode: (value: Value) => Buffer | string,
  frameOf: (value: Value) => unknown = (value) => value,
): Arbitrary<Sample> {
  return values.map((value) => ({ frame: frameOf(value), bytes: Buffer.from(encode(value)) }));
}

export function written(frames: Arbitrary<Buffer | string>): Arbitrary<Sample> {
  return frames.map((frame) => ({ bytes: Buffer.from(frame) }));
}
