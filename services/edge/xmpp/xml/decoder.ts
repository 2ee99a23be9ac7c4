// Reads the restricted XML of RFC 6120, section 11.

import { isUtf8 } from 'node:buffer';
import { ByteQueue, type Decoder, elementOf, frameTooLarge, TreeBuilder } from '@partyline/edge-kit';
import type { SaxesTagNS } from 'saxes';
import { StreamError } from '../errors.ts';
import { Element } from './element.ts';
import { notUtf8, Parser, ParserPool, type TagListener } from './parsers.ts';

export interface StreamStart {
  kind: 'start';
  header: Element;
  /** The namespace prefix of the header's own name. */
  prefix: string;
  /** The default namespace that the header declares. */
  contentNs: string | undefined;
}

export type Frame = Element | StreamStart | { kind: 'end' };

const TAG_START = 0x3c;
const TAG_END = 0x3e;
const WHITE_SPACE = [0x20, 0x09, 0x0a, 0x0d];
const UTF_16_MARKS = [0xfe, 0xff, 0x00];
// The parser accepts these names and namespaces. Written out again without a prefix, they would break the stream of
// whoever gets them.
const BAD_NAME_START = /^[\u0300-\u036f\u00b7\u203f\u2040\d.-]/;
const BAD_NAMESPACE = /[\s{}]|^http:\/\/www\.w3\.org\/(XML\/1998\/namespace|2000\/xmlns\/)$/;

function checkLocalName(name: string): void {
  if (BAD_NAME_START.test(name)) throw new StreamError('not-well-formed', 'Malformed name');
}

function textOutsideStanza(): StreamError {
  return new StreamError('bad-format', 'Text must be inside a stanza');
}

/**
 * Turns a stream's bytes into frames: its header, each top-level element, and its end.
 *
 * The parser is fed one tag at a time, so it has never read past the frame after which a stream restarts. Between
 * stanzas the decoder holds no parser, since it borrows one for each.
 */
export class StreamDecoder implements Decoder<Frame>, TagListener {
  #bytes = new ByteQueue();
  #searched = 0;
  #parser: Parser | undefined;
  /** The pool of parsers for this stream's header. It is undefined unless the stream is open. */
  #pool: ParserPool | undefined;
  #started: boolean;
  readonly #tree = new TreeBuilder();
  #frame: Frame | undefined;
  /** Whether the header closed itself, so that the stream's end is the next frame. */
  #endFollows = false;
  #frameBytes = 0;
  /**
   * The bytes that the frame's namespaces will take when written out. With prefixes, that can be far more than was
   * read.
   */
  #namespaceBytes = 0;

  /** With `header: false`, no stream header is expected, and the first frame is the document's root element. */
  constructor(
    private readonly maxDepth: number,
    { header = true } = {},
  ) {
    this.#started = !header;
  }

  get unread(): number {
    return this.#bytes.length;
  }

  push(chunk: Buffer): void {
    this.#bytes.push(chunk);
  }

  next(maxBytes: number): Frame | undefined {
    if (this.#endFollows) {
      this.#endFollows = false;
      return { kind: 'end' };
    }
    if (this.#frameBytes === 0) this.#skipWhiteSpace();
    while (this.#bytes.length > 0) {
      const size = this.#bytes.peek().indexOf(TAG_END, this.#searched) + 1;
      if (this.#frameBytes + (size || this.#bytes.length) > maxBytes) throw frameTooLarge(maxBytes);
      this.#searched = size === 0 ? this.#bytes.length : 0;
      if (size === 0) break;
      this.#parse(this.#bytes.take(size));
      if (this.#namespaceBytes > maxBytes) throw frameTooLarge(maxBytes);

      const frame = this.#frame;
      if (!frame) continue;
      this.#frame = undefined;
      this.#frameBytes = this.#namespaceBytes = 0;
      this.#returnParser();
      return frame;
    }
    return undefined;
  }

  /** Expects a new stream header. */
  restart(): void {
    this.#parser = this.#pool = undefined;
    this.#started = false;
  }

  dropUnread(): void {
    this.#bytes = new ByteQueue();
  }

  /** Drops the white space between stanzas, so that keep-alives count towards no stanza's size. */
  #skipWhiteSpace(): void {
    if (this.#bytes.length === 0) return;
    const bytes = this.#bytes.peek();
    if (bytes[0] === TAG_START) return;
    const first = bytes.findIndex((byte) => !WHITE_SPACE.includes(byte));
    if (UTF_16_MARKS.includes(bytes[0] ?? 0)) throw notUtf8();
    if (first >= 0 && bytes[first] !== TAG_START) throw textOutsideStanza();
    this.#bytes.take(first < 0 ? bytes.length : first);
  }

  #parse(bytes: Buffer): void {
    const text = bytes.toString();
    if (text.includes('\ufffd') && !isUtf8(bytes)) throw notUtf8();
    this.#frameBytes += bytes.length;
    this.#parser ??= this.#pool?.acquire() ?? new Parser();
    this.#parser.listener = this;
    try {
      this.#parser.write(text);
    } catch (error) {
      // The parser stopped in an unknown state, so it must never go back to the pool and reach another stream.
      this.#pool = undefined;
      throw error;
    }
  }

  #returnParser(): void {
    if (!this.#pool || !this.#parser) return;
    this.#pool.release(this.#parser);
    this.#parser = undefined;
  }

  openTag(tag: SaxesTagNS): void {
    if (tag.uri !== this.#tree.current?.ns) this.#countNamespace(tag.uri);
    if (tag.prefix) checkLocalName(tag.local);
    const element = elementOf(tag, ({ prefix, local, uri }) => {
      checkLocalName(local);
      if (prefix !== 'xml') this.#countNamespace(uri);
    });
    if (this.#started) {
      this.#tree.open(element);
      if (this.#tree.depth > this.maxDepth) {
        throw new StreamError('policy-violation', `Elements can be nested at most ${this.maxDepth} deep`);
      }
      return;
    }
    this.#started = true;
    this.#pool = ParserPool.after(tag);
    this.#frame = { kind: 'start', header: element, prefix: tag.prefix, contentNs: tag.ns[''] };
  }

  closeTag(): void {
    const element = this.#tree.close();
    if (this.#frame) this.#endFollows = true;
    else if (this.#tree.depth === 0) this.#frame = element ?? { kind: 'end' };
    if (!element) this.#pool = undefined;
  }

  addText(text: string): void {
    const parent = this.#tree.current;
    if (parent) parent.children.push(text);
    else if (this.#started && text.trim() !== '') throw textOutsideStanza();
  }

  #countNamespace(uri: string): void {
    if (BAD_NAMESPACE.test(uri)) throw new StreamError('bad-format', 'That namespace name is not allowed');
    this.#namespaceBytes += uri.length;
  }
}

/** Reads a document that is one whole element. */
export function parseElement(bytes: Buffer, maxDepth: number, maxBytes = Number.POSITIVE_INFINITY): Element {
  const decoder = new StreamDecoder(maxDepth, { header: false });
  decoder.push(bytes);
  const element = decoder.next(maxBytes);
  if (element instanceof Element && decoder.next(maxBytes) === undefined && decoder.unread === 0) return element;
  throw new StreamError('not-well-formed', 'Expected exactly one whole element');
}
