// SIP's requests and responses: RFC 3261, section 7.

import { BufferedDecoder, frameTooLarge, malformed } from '@partyline/edge-kit';
import { type Entity, encodeEntity, type Header, headerOf, parseHeader, splitHead } from './mime.ts';

export interface Request extends Entity {
  method: string;
  uri: string;
}

export interface Response extends Entity {
  status: number;
  phrase: string;
}

export type SipMessage = Request | Response;
/** One unit of a client's input. A ping is RFC 5626's keep-alive, which is two empty lines. */
export type Frame = SipMessage | 'ping';

export const NO_BODY: Buffer = Buffer.alloc(0);

const BLANK_LINE = '\r\n\r\n';
const COMPACT_NAMES = new Map([
  ['c', 'Content-Type'],
  ['e', 'Content-Encoding'],
  ['f', 'From'],
  ['i', 'Call-ID'],
  ['l', 'Content-Length'],
  ['m', 'Contact'],
  ['o', 'Event'],
  ['s', 'Subject'],
  ['t', 'To'],
  ['v', 'Via'],
]);

/** Parses a message, and takes everything after the headers as its body. */
function parseMessage(bytes: Buffer): SipMessage {
  const { lines, rest: body } = splitHead(bytes);
  const [first = '', ...others] = lines;
  const headers = others
    .map(parseHeader)
    .map(([name, value]): Header => [COMPACT_NAMES.get(name.toLowerCase()) ?? name, value]);
  const [, method, uri] = /^([\w.!%*+`'~-]+) (\S+) SIP\/2\.0$/i.exec(first) ?? [];
  if (method && uri) return { method, uri, headers, body };
  const [, status, phrase = ''] = /^SIP\/2\.0 ([1-6]\d\d)(?: (.*))?$/i.exec(first) ?? [];
  if (status) return { status: Number(status), phrase, headers, body };
  throw malformed('That is not SIP 2.0');
}

export function contentLength(message: SipMessage): number | undefined {
  const length = headerOf(message, 'Content-Length');
  if (length !== undefined && !/^\d+$/.test(length)) throw malformed('Content-Length must be a number');
  return length === undefined ? undefined : Number(length);
}

/** Decodes a datagram. The body may be shorter than `Content-Length` says, which the caller has to check. */
export function decodeDatagram(datagram: Buffer): Frame {
  const start = datagram.findIndex((byte) => byte !== 0x0d && byte !== 0x0a);
  if (start < 0) return 'ping';
  const message = parseMessage(datagram.subarray(start));
  return { ...message, body: message.body.subarray(0, contentLength(message)) };
}

export class StreamDecoder extends BufferedDecoder<Frame> {
  #searched = 0;
  #emptyLines = 0;
  #awaited: { message: SipMessage; length: number } | undefined;

  next(maxBytes: number): Frame | undefined {
    while (!this.#awaited && this.bytes.peek().toString('latin1', 0, 2) === '\r\n') {
      this.bytes.take(2);
      if (++this.#emptyLines % 2 === 0) return 'ping';
    }
    this.#awaited ??= this.#takeHead(maxBytes);
    if (!this.#awaited || this.bytes.length < this.#awaited.length) return undefined;
    const { message, length } = this.#awaited;
    this.#awaited = undefined;
    this.#emptyLines = 0;
    return { ...message, body: this.bytes.take(length) };
  }

  #takeHead(maxBytes: number): { message: SipMessage; length: number } | undefined {
    const end = this.bytes.peek().indexOf(BLANK_LINE, this.#searched);
    if ((end < 0 ? this.bytes.length : end) > maxBytes) throw frameTooLarge(maxBytes);
    this.#searched = end < 0 ? Math.max(0, this.bytes.length - BLANK_LINE.length) : 0;
    if (end < 0) return undefined;
    const message = parseMessage(this.bytes.take(end + BLANK_LINE.length));
    const length = contentLength(message) ?? 0;
    if (end + length > maxBytes) throw frameTooLarge(maxBytes);
    return { message, length };
  }
}

export function startLine(message: SipMessage): string {
  return 'method' in message
    ? `${message.method} ${message.uri} SIP/2.0`
    : `SIP/2.0 ${message.status} ${message.phrase}`;
}

export function encodeMessage(message: SipMessage): Buffer {
  const { headers, body } = message;
  const entity = encodeEntity({ headers: [...headers, ['Content-Length', String(body.length)]], body });
  return Buffer.concat([Buffer.from(`${startLine(message)}\r\n`), entity]);
}
