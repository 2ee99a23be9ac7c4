// Turns lines into requests and replies into lines. A line is a keyword in capitals, followed by fields with one space
// between them. Nothing here knows of sockets or sessions.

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

/** A line from the client. A mistake does not end the connection, so a `wrong` line is a request like any other. */
export type Request =
  | { kind: 'login'; name: string; deaf?: boolean }
  | { kind: 'private'; to: string; text: string }
  | { kind: 'public'; text: string }
  | { kind: 'list' }
  | { kind: 'blank' }
  | { kind: 'wrong'; problem: string };

export type Reply =
  | { kind: 'ok' }
  | { kind: 'greeting'; text: string }
  | { kind: 'users'; names: string[] }
  | { kind: 'public'; from?: string; text: string }
  | { kind: 'private'; from: string; text: string }
  | { kind: 'error'; text: string };

const wrong = (problem: string): Request => ({ kind: 'wrong', problem });

/** Parses a line as the specification defines it. Returns undefined if the keyword is unknown. */
function parseStrictly(keyword: string, rest: string): Request | undefined {
  switch (keyword) {
    case '':
      return { kind: 'blank' };
    case 'LOGIN':
      return /^\S+$/.test(rest) ? { kind: 'login', name: rest } : wrong('LOGIN takes one name, without white space');
    case 'PRIV': {
      const [to, text] = firstWord(rest);
      return to && text ? { kind: 'private', to, text } : wrong('PRIV takes a name and a text');
    }
    case 'PUB':
      return rest ? { kind: 'public', text: rest } : wrong('PUB takes a text');
    case 'LIST':
      return rest ? wrong('LIST takes no arguments') : { kind: 'list' };
    default:
      return undefined;
  }
}

// COMPAT: one of the two known clients renames with RENAME, and follows the name in LOGIN with 1, or with 0 to hear
// nobody. The other doubles the first letter of each keyword, and sends public text without any keyword.
const LENIENT_KEYWORDS = new Map([
  ['RENAME', 'LOGIN'],
  ['LLOGIN', 'LOGIN'],
  ['LLIST', 'LIST'],
  ['PPRIV', 'PRIV'],
]);

/** Parses a line in any of the forms that the known clients send. */
function parseLeniently(line: string): Request {
  const [, name, hears] = /^LOGIN (\S+) ([01])$/.exec(line) ?? [];
  if (name) return { kind: 'login', name, deaf: hears === '0' };
  const [keyword, rest] = firstWord(line);
  const fields = keyword === 'PPRIV' ? rest.replace(/ +/, ' ') : rest;
  return parseStrictly(LENIENT_KEYWORDS.get(keyword) ?? keyword, fields) ?? { kind: 'public', text: line };
}

export class Codec {
  /** Spells a user's name for the wire. A name with white space becomes a stand-in. */
  readonly #spell: (name: string) => string;

  constructor(
    private readonly encoding: TextEncoding,
    private readonly lenient = false,
  ) {
    this.#spell = wireNames({ forbidden: /\s/, encoding });
  }

  decoder(): Decoder<Request> {
    return lineDecoder(this.encoding, (padded) => {
      const line = padded.trim();
      if (this.lenient) return parseLeniently(line);
      return parseStrictly(...firstWord(line)) ?? wrong('Unknown command; try LOGIN, PUB, PRIV or LIST');
    });
  }

  encode(reply: Reply): Buffer {
    return encodeLines(this.encoding, this.#lines(reply));
  }

  /**
   * Returns the lines of a reply. Each line of a text repeats its prefix, so that a text cannot forge a reply.
   * COMPAT: no line is ever blank, because that crashes one of the two known clients.
   */
  #lines(reply: Reply): string[] {
    switch (reply.kind) {
      case 'ok':
        return ['OK'];
      case 'greeting':
        return prefixedLines('', reply.text);
      case 'users':
        return [['USERS', ...reply.names.map(this.#spell)].join(' ')];
      case 'public':
        return prefixedLines(
          reply.from === undefined ? 'PUB_MSG ' : `PUB_MSG ${this.#spell(reply.from)}: `,
          reply.text,
        );
      case 'private':
        return prefixedLines(`PRIV_FROM ${this.#spell(reply.from)} `, reply.text);
      case 'error':
        return [`ERROR ${oneLine(reply.text)}`];
    }
  }
}
