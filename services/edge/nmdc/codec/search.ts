// Search strings and results. The hub passes those of clients on unchanged. It interprets a search, and composes a
// result, only on behalf of the library.

import type { Nick, WireText } from './text.ts';

const QUERY = /^([TF])\?([TF])\?(\d{1,20})\?(\d{1,2})\?(.+)$/s;
const TYPES = ['any', 'audio', 'archive', 'document', 'program', 'picture', 'video', 'folder', 'hash'] as const;
const MAX_QUERY_BYTES = 1024;
const MAX_RESULT_BYTES = 4096;

export type SearchType = (typeof TYPES)[number];

export interface Query {
  raw: string;
  type: SearchType;
  /** The words to match. For the type `hash`, the only word is the file's Tiger tree hash (TTH). */
  words: string[];
  minSize?: number;
  maxSize?: number;
}

export interface SearchResult {
  path: string[];
  /** This is null when the result is a folder. */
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

/** Parses `$SR`. `result` is the raw text between the sender's nick and the hub's address. */
export function parseResult(args: string): { from: Nick; result: string; to: Nick } | undefined {
  if (args.length > MAX_RESULT_BYTES) return undefined;
  const [, from, found = '', hub = '', to] = /^([^ ]+) (.+)\x05([^\x05]+)\x05([^\x05 ]+)$/s.exec(args) ?? [];
  const addressStart = hub.lastIndexOf(' (');
  if (addressStart < 0 || !/^[^\x05]+(\x05\d+)? \d+\/\d+$/.test(found)) return undefined;
  return { from: from as Nick, result: `${found}\x05${hub.slice(0, addressStart)}`, to: to as Nick };
}

export function formatResult({ path, file, slots, hubName }: SearchResult, text: WireText): string {
  const name = text.writeLine(path.join('\\'));
  const free = `${slots.free}/${slots.total}`;
  return file ? `${name}\x05${file.size} ${free}\x05TTH:${file.tth}` : `${name} ${free}\x05${text.writeLine(hubName)}`;
}
