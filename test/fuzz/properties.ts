// The properties that must hold for every codec.

import { deepStrictEqual, ok } from 'node:assert';
import { createContext, Script } from 'node:vm';
import { isRefusal } from '@partyline/model';
import fc, { type Arbitrary, type IProperty } from 'fast-check';
import type { Codec, Inputs, StreamCodec } from './codec.ts';
import { bytes, mutated } from './values.ts';

const MAX_BYTES = 256 * 1024;

const HANG_MS = 10_000;

const watched = createContext();
const call = new Script('work()');

/** Runs `work` with a time limit that, unlike a timer, can interrupt an endless loop. */
function withoutHanging(work: () => unknown): void {
  call.runInContext(Object.assign(watched, { work }), { timeout: HANG_MS });
}

interface Reading {
  frames: unknown[];
  refused: boolean;
}

/** Decodes the chunks. Any exception but a refusal escapes, and fails the property. */
function read(codec: Codec, chunks: Buffer[]): Reading {
  const frames: unknown[] = [];
  try {
    if ('parse' in codec) frames.push(codec.parse(Buffer.concat(chunks)));
    else readStream(codec, chunks, frames);
    return { frames, refused: false };
  } catch (error) {
    if (!isRefusal(error)) throw error;
    return { frames, refused: true };
  }
}

function readStream(codec: StreamCodec, chunks: Buffer[], frames: unknown[]): void {
  const decoder = codec.decoder();
  if (codec.preamble) {
    decoder.push(codec.preamble);
    decoder.next(MAX_BYTES);
  }
  let given = 0;
  for (const chunk of chunks) {
    given += chunk.length;
    decoder.push(chunk);
    for (let frame = decoder.next(MAX_BYTES); frame !== undefined; frame = decoder.next(MAX_BYTES)) {
      ok(frames.push(frame) <= given, 'It gives frames without end');
    }
    ok((decoder.unread ?? 0) <= MAX_BYTES + 64, 'It holds more than one frame may take');
  }
}

function split(input: Buffer, cuts: number[]): Buffer[] {
  const places = cuts.map((cut) => cut % (input.length + 1)).sort((a, b) => a - b);
  // The chunks are copies, as from a socket, because a decoder may write in what it is given.
  return [0, ...places].map((start, index) => Buffer.from(input.subarray(start, places[index])));
}

export function wellFormed({ samples }: Inputs): Arbitrary<Buffer> {
  return samples.map((sample) => sample.bytes);
}

export function damaged(codec: Inputs): Arbitrary<Buffer> {
  const some = fc.array(wellFormed(codec), { minLength: 1, maxLength: 'parse' in codec || codec.single ? 1 : 3 });
  return fc.oneof(bytes(300), { arbitrary: mutated(some.map((frames) => Buffer.concat(frames))), weight: 5 });
}

export function propertiesOf(codec: Codec): Record<string, IProperty<unknown>> {
  const cuts = fc.array(fc.nat(), { minLength: 1, maxLength: 30, size: 'max' });
  const samples = fc.array(codec.samples, { minLength: 1, maxLength: 'parse' in codec ? 1 : 4 });
  return {
    'what was encoded is decoded, however it is split': fc.property(samples, cuts, (sent, places) => {
      const input = Buffer.concat(sent.map((sample) => sample.bytes));
      const { frames, refused } = read(codec, split(input, places));
      ok(!refused, 'It was refused');
      deepStrictEqual(
        frames,
        sent.map(({ frame }, index) => frame ?? frames[index]),
      );
    }),
    'any bytes give frames or a refusal, the same however they are split': fc.property(
      damaged(codec),
      cuts,
      (input, places) =>
        withoutHanging(() => deepStrictEqual(read(codec, split(input, places)), read(codec, split(input, [])))),
    ),
  };
}
