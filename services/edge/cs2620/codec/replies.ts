// Encodes what the server sends: a version, an opcode, a length, and then a response or a push. The two dialects differ
// in their pushes and in their pages of messages.

import { clip, firstThatFit, sized16, splitText, u8, u16, u32 } from '@partyline/edge-kit';
import type { Letter } from '@partyline/model';
import { Op, type Paging, VERSION } from './requests.ts';

const MAX_PAYLOAD_BYTES = 65_535;
/** The room for data in a response: the payload, less the success flag and two length fields. */
export const MAX_DATA_BYTES = MAX_PAYLOAD_BYTES - 5;
/** The longest text that fits on a page in either dialect, even when its sender has the longest possible name. */
export const MAX_TEXT_BYTES = 65_200;
const MAX_STATUS_BYTES = 4096;
const CUT = ' [cut]';

export type Dialect = 'specified' | 'original';

export interface LetterPage extends Paging {
  partner?: string;
  total: number;
  letters: Letter[];
}

const seconds = (at: number): number => Math.floor(at / 1000);

function frame(op: number, ...fields: Buffer[]): Buffer {
  return Buffer.concat([u8(VERSION), u8(op), sized16(Buffer.concat(fields))]);
}

export function encodeResponse(op: number, ok: boolean, status: string, data: Buffer = Buffer.alloc(0)): Buffer {
  return frame(op, u8(Number(ok)), sized16(clip(status, MAX_STATUS_BYTES)), sized16(data));
}

/** Encodes a header and as many items as fit in one response. `head` makes the header from the number that fit. */
function fitted<Item>(
  head: (count: number) => Buffer[],
  items: Item[],
  encode: (item: Item) => Buffer,
): { data: Buffer; count: number } {
  const fitting = firstThatFit(items, MAX_DATA_BYTES - Buffer.concat(head(0)).length, encode);
  return { data: Buffer.concat([...head(fitting.length), ...fitting]), count: fitting.length };
}

export function accountsData(total: number, names: string[]): Buffer {
  return fitted((count) => [u32(total), u16(count)], names, sized16).data;
}

/** Encodes a page of messages. The `count` that it returns says how many of them fitted. */
export function lettersData(dialect: Dialect, page: LetterPage): { data: Buffer; count: number } {
  const { partner, total, letters } = page;
  const original = dialect === 'original';
  const head = (count: number): Buffer[] => [
    ...(original ? [u8(partner === undefined ? 0 : 1)] : []),
    ...(partner === undefined ? [] : [sized16(partner), u16(page.page), u16(page.pageSize)]),
    u32(total),
    u32(Math.max(0, total - (page.page - 1) * page.pageSize - count)),
    u16(count),
  ];
  return fitted(head, letters, ({ number, from, text, at }) => {
    // A text that is too long for any page is cut. Only another protocol can have sent one.
    const shown = Buffer.byteLength(text) > MAX_TEXT_BYTES ? clip(text, MAX_TEXT_BYTES - CUT.length) + CUT : text;
    const sender = partner === undefined ? [sized16(from)] : [];
    return Buffer.concat([u32(number), ...sender, sized16(shown), u8(1), ...(original ? [u32(seconds(at))] : [])]);
  });
}

/** Encodes the push for a new message. A text that is too long for one push goes in several, with the same id. */
export function encodeLetter(dialect: Dialect, { number: id, from, text, at }: Letter): Buffer {
  const json = (content: string): string =>
    // COMPAT: an early version of the original client reads `sender`, and later ones read `from`.
    JSON.stringify({ event: 'NEW_MESSAGE', data: { id, sender: from, from, content, timestamp: seconds(at) } });
  const payload = (part: string): Buffer =>
    dialect === 'specified'
      ? Buffer.from(json(part))
      : Buffer.concat([u8(0), u32(id), sized16(from), sized16(part), u32(seconds(at))]);
  const sizeOf = (part: string): number =>
    dialect === 'specified' ? Buffer.byteLength(JSON.stringify(part)) - 2 : Buffer.byteLength(part);
  const parts = splitText(text, MAX_PAYLOAD_BYTES - payload('').length, sizeOf);
  return Buffer.concat(parts.map((part) => frame(Op.push, payload(part))));
}

export function encodeDeletion(dialect: Dialect, ids: number[]): Buffer {
  if (dialect === 'original') return frame(Op.push, u8(1), u8(ids.length), ...ids.map(u32));
  return frame(Op.push, Buffer.from(JSON.stringify({ event: 'DELETE_MESSAGE', data: { message_ids: ids } })));
}
