// Decodes what `replies.ts` encodes, for the terminal client. It recognizes either dialect by itself.

import { type Decoder, malformed, SizedDecoder } from '@partyline/edge-kit';
import type { Letter } from '@partyline/model';
import { z } from 'zod';
import { FieldReader, Op } from './requests.ts';

const HEADER_BYTES = 4;

export type Push = { kind: 'letter'; letter: Letter } | { kind: 'deleted'; ids: number[] };
export type Response = { kind: 'response'; op: number; ok: boolean; status: string; data: Buffer };

interface Page {
  letters: Omit<Letter, 'at'>[];
  remaining: number;
}

const jsonPush = z.union([
  z.object({ event: z.literal('DELETE_MESSAGE'), data: z.object({ message_ids: z.array(z.number()) }) }),
  z.object({
    event: z.literal('NEW_MESSAGE'),
    data: z
      .object({ id: z.number(), content: z.string(), timestamp: z.number() })
      .and(z.object({ from: z.string() }).or(z.object({ sender: z.string() }))),
  }),
]);

function parseJson(payload: Buffer): z.infer<typeof jsonPush> {
  try {
    return jsonPush.parse(JSON.parse(payload.toString()));
  } catch {
    throw malformed('That push is neither a message nor a deletion');
  }
}

function parsePush(payload: Buffer): Push {
  const reader = new FieldReader(payload);
  const kind = reader.u8();
  if (kind === 1) return { kind: 'deleted', ids: reader.list(reader.u8(), () => reader.u32()) };
  if (kind === 0) {
    const letter = { number: reader.u32(), from: reader.string(), text: reader.string(), at: 1000 * reader.u32() };
    return { kind: 'letter', letter };
  }
  const { event, data } = parseJson(payload);
  if (event === 'DELETE_MESSAGE') return { kind: 'deleted', ids: data.message_ids };
  const from = 'from' in data ? data.from : data.sender;
  return { kind: 'letter', letter: { number: data.id, from, text: data.content, at: 1000 * data.timestamp } };
}

export function replyDecoder(): Decoder<Response | Push> {
  return new SizedDecoder<Response | Push>(
    (start) => (start.length < HEADER_BYTES ? undefined : HEADER_BYTES + start.readUInt16BE(2)),
    (bytes) => {
      const [op, reader] = [bytes.readUInt8(1), new FieldReader(bytes.subarray(HEADER_BYTES))];
      if (op === Op.push) return parsePush(reader.rest());
      return { kind: 'response', op, ok: reader.u8() === 1, status: reader.string(), data: reader.bytes(reader.u16()) };
    },
  );
}

export function parseAccounts(data: Buffer): { total: number; names: string[] } {
  const reader = new FieldReader(data);
  return { total: reader.u32(), names: reader.list(reader.u16(), () => reader.string()) };
}

function parsePage(data: Buffer, partner: string | undefined, original: boolean): Page {
  const reader = new FieldReader(data.subarray(original ? 1 : 0));
  // A partner's page begins with the name, page and page size of the request, which are skipped.
  if (partner !== undefined) reader.bytes(reader.u16() + 4);
  const [, remaining] = [reader.u32(), reader.u32()];
  const letters = reader.list(reader.u16(), () => {
    const letter = { number: reader.u32(), from: partner ?? reader.string(), text: reader.string() };
    reader.bytes(original ? 5 : 1);
    return letter;
  });
  if (reader.remaining > 0) throw malformed('A page is longer than its messages');
  return { letters, remaining };
}

/** Parses a page of messages. Nothing marks its dialect, so the specified one is tried first. */
export function parseLetters(data: Buffer, partner?: string): Page {
  try {
    return parsePage(data, partner, false);
  } catch {
    return parsePage(data, partner, true);
  }
}
