import { deepStrictEqual } from 'node:assert';
import type { Decoder } from '@partyline/edge-kit';

const MAX_BYTES = 256 * 1024;

export function decodeChunks<Frame>(decoder: Decoder<Frame>, chunks: Buffer[], maxBytes = MAX_BYTES): Frame[] {
  return chunks.flatMap((chunk) => {
    decoder.push(chunk);
    const frames: Frame[] = [];
    for (let frame = decoder.next(maxBytes); frame !== undefined; frame = decoder.next(maxBytes)) frames.push(frame);
    return frames;
  });
}

/**
 * Decodes a sample whole, byte by byte, and twice back to back, and returns its frames if all three agree.
 * `preamble` is what must come once before it, such as a handshake; its own frames are left out.
 */
export function decodeEveryWay<Frame>(
  newDecoder: () => Decoder<Frame>,
  sample: Buffer | string,
  preamble: Buffer | string = '',
): Frame[] {
  const decode = (chunks: Buffer[]): Frame[] => {
    const decoder = newDecoder();
    if (preamble.length > 0) decodeChunks(decoder, [Buffer.from(preamble)]);
    return decodeChunks(decoder, chunks);
  };
  const bytes = Buffer.from(sample);
  const frames = decode([bytes]);
  deepStrictEqual(
    decode([...bytes].map((byte) => Buffer.of(byte))),
    frames,
    'fed byte by byte, it decodes differently',
  );
  deepStrictEqual(decode([Buffer.concat([bytes, bytes])]), [...frames, ...frames], 'fed twice, it decodes differently');
  return frames;
}
