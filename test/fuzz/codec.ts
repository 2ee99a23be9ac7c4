// What a codec provides to be tested by `properties.ts` and, on a live port, by `live.ts`.

import type { Decoder } from '@partyline/edge-kit';
import type { Deployment } from '@partyline/testkit';
import type { Arbitrary } from 'fast-check';

export interface Sample {
  bytes: Buffer;
  /** The frame that the bytes must decode to. Without it, they need only be readable. */
  frame?: unknown;
}

/** Fills in what only a live server can tell, such as a ticket. An input has one byte in each character. */
export type Signer = (input: string) => string;

/** The inputs for one port. Some have no codec, because a library or a loop around the socket reads them. */
export interface Inputs {
  name: string;
  /** Generates samples of one frame each. */
  samples: Arbitrary<Sample>;
  /** The port that reads the inputs, by its name in the start-up table. */
  port?: string;
  udp?: true;
  /** Whether a connection carries only one input, and is kept open for the answer. */
  single?: true;
  /** The bytes that must come first, before signing in. A decoder reads them as one frame. */
  preamble?: Buffer;
  /** Returns what goes before an input on that port. */
  envelope?(input: Buffer): string;
  /** The protocol of `test/clients` whose connections carry the inputs after signing in. */
  protocol?: string;
  /** Signs in where no `protocol` fits. The inputs go to each `Wire` that it leaves open, the newest first. */
  signIn?(server: Deployment, name: string): Promise<Signer | undefined>;
}

export interface StreamCodec extends Inputs {
  decoder(): Decoder<unknown>;
}

/** A codec that parses its input in one piece, as for a datagram or a part of a frame. */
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
