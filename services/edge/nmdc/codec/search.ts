// Search strings and results. The hub passes both on as they came, and reads or writes them only for the library.

import type { Nick, WireText } from './text.ts';

const QUERY = /^([TF])\?([TF])\?(\d{1,20})\?(\d{1,2})\?(.+)$/s;
const TYPES = ['any', 'audio', 'archive', 'document', 'program', 'picture', 'video', 'folder', 'hash'] as const;
const MAX_QUERY_BYTES = 1024;
const MAX_RESULT_BYTES = 4096;

export type SearchType = (typeof TYPES)[number];

export interface Query {
  raw: string;
  type: SearchType;
  /** For the type `hash`, the one word is the TTH. */
  words: string[];
  minSize?: number;
  maxSize?: number;
}

export interface Find {
  path: string[];
  /** Null for a folder. */
  file: { size: number; tth: string } | null;
  slots: { free: number; total: number };
  hubName: string;
}

export function parseQuery(raw: string, text: WireText): Query | undefined {
  const [, restricted, isMax, size, number, pattern] = (raw.length <= MAX_QUERY_BYTES && QUERY.exec(raw)) || [];
  if (!pattern) return undefined;
  const type = TYPES[Number(number) - 1] ?? 'any';
  const words = type === 'hash' ? [pattern.replace(/^TTH:/, '')] : pattern.split(/[$ ]/).filter(Boolean);
  return {
    raw,
    type,
    words: words.map((word) => text.read(word)),
    ...(restricted === 'T' && { [isMax === 'T' ? 'maxSize' : 'minSize']: Number(size) }),
  };
}

/** `result` is what lies between the sender's nick and the hub's address. */
export function parseResult(args: string): { from: Nick; result: string; to: Nick } | undefined {
  if (args.length > MAX_RESULT_BYTES) return undefined;
  const [, from, found = '', hub = '', to] = /^([^ ]+) (.+)\x05([^\x05]+)\x05([^\x05 ]+)$/s.exec(args) ?? [];
  const addressStart = hub.lastIndexOf(' (');
  if (addressStart < 0 || !/^[^\x05]+(\x05\d+)? \d+\/\d+$/.test(found)) return undefined;
  return { from: from as Nick, result: `${found}\x05${hub.slice(0, addressStart)}`, to: to as Nick };
}

export function formatFind({ path, file, slots, hubName }: Find, text: WireText): string {
  const name = text.writeLine(path.join('\\'));
  const free = `${slots.free}/${slots.total}`;
  return file ? `${name}\x05${file.size} ${free}\x05TTH:${file.tth}` : `${name} ${free}\x05${text.writeLine(hubName)}`;
}
