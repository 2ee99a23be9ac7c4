// A frame is one line. A request begins with a keyword of five letters, and an answer with `+OK` or `-ERR`.

import {
  type Decoder,
  encodeLines,
  firstWord,
  lineDecoder,
  oneLine,
  prefixedLines,
  type TextEncoding,
  wireNames,
} from '@partyline/edge-kit';

const KEYWORD_LENGTH = 5;
const CHAT = /^('?)([^\s']+)\1 +('?)([^\s']+)\3 +'(.*)'$/s;
const RECEIPT = /^('?)([^\s']+)\1 +('?)([^\s']+)\3$/;

export const FORBIDDEN_IN_NAMES = /[\s']/;

export interface Chat {
  from: string;
  to: string;
  text: string;
}

export type Request =
  | { kind: 'uname'; name: string }
  | ({ kind: 'chatm' } & Chat)
  | { kind: 'chatr'; from: string; to: string }
  | { kind: 'cgetu' | 'cpong' | 'cquit' | 'unknown' }
  | { kind: 'malformed'; line: string };

/** A line from the server. The names in it must already be spelled for the wire, which `Names.of` does. */
export type Reply =
  | { kind: 'ok' | 'error'; text: string }
  | { kind: 'nuser' | 'cquit'; name: string }
  | ({ kind: 'chatm'; prefix?: string } & Chat)
  | { kind: 'cping' };

/**
 * COMPAT: the original client does not quote names or escape quotes, so the text runs to the last quote on the line.
 */
export function parseChat(fields: string): Chat | undefined {
  const [, , from, , to, text] = CHAT.exec(fields) ?? [];
  return from && to && text !== undefined ? { from, to, text } : undefined;
}

function parse(line: string): Request {
  const malformed: Request = { kind: 'malformed', line };
  const [word, fields] = firstWord(line.trimEnd());
  if (word.length !== KEYWORD_LENGTH) return malformed;
  const kind = word.toLowerCase();
  switch (kind) {
    case 'uname':
      return { kind, name: fields };
    case 'chatm': {
      const chat = parseChat(fields);
      return chat ? { kind, ...chat } : malformed;
    }
    case 'chatr': {
      const [, , from, , to] = RECEIPT.exec(fields) ?? [];
      return from && to ? { kind, from, to } : malformed;
    }
    case 'cgetu':
    case 'cpong':
    case 'cquit':
      return fields === '' ? { kind } : malformed;
    default:
      return { kind: 'unknown' };
  }
}

function lines(reply: Reply): string[] {
  switch (reply.kind) {
    case 'ok':
      return [`+OK ${oneLine(reply.text)}`];
    case 'error':
      return [`-ERR ${oneLine(reply.text)}`];
    case 'nuser':
    case 'cquit':
      return [`${reply.kind} ${reply.name}`];
    case 'chatm':
      return prefixedLines(reply.prefix ?? '', reply.text).map((text) => `chatm ${reply.from} ${reply.to} '${text}'`);
    case 'cping':
      return ['cping'];
  }
}

export class Codec {
  readonly spell: (name: string) => string;

  constructor(private readonly encoding: TextEncoding) {
    this.spell = wireNames({ forbidden: FORBIDDEN_IN_NAMES, encoding });
  }

  decoder(): Decoder<Request> {
    return lineDecoder(this.encoding, parse);
  }

  encode(reply: Reply): Buffer {
    return encodeLines(this.encoding, lines(reply));
  }
}
