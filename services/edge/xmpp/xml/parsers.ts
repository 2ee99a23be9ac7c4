// Pools of XML parsers. A parser takes more memory than the rest of a connection. Between stanzas it remembers only its
// stream's header, which is the same for nearly all streams, so a stream borrows a parser for each stanza.

import { SaxesParser, type SaxesTagNS } from 'saxes';
import { StreamError } from '../errors.ts';
import { xmlAttribute } from './element.ts';

const OPTIONS = { xmlns: true, position: false, defaultXMLVersion: '1.0', forceXMLVersion: true } as const;
const MAX_POOLS = 100;

export interface TagListener {
  openTag(tag: SaxesTagNS): void;
  closeTag(): void;
  addText(text: string): void;
}

export function notUtf8(): StreamError {
  return new StreamError('unsupported-encoding', 'Only UTF-8 is allowed');
}

function checkDeclaration({ encoding = 'UTF-8' }: { encoding?: string }): void {
  if (encoding.toUpperCase() !== 'UTF-8') throw notUtf8();
}

function restricted(): never {
  throw new StreamError('restricted-xml', 'DTDs, entities, comments and processing instructions are not allowed');
}

/**
 * V8 gives a subclass without fields room for two more properties. Short of that, the handlers turn a parser into
 * a hash table, which reads less than half as fast. A test watches over this.
 */
class Saxes extends SaxesParser<typeof OPTIONS> {
  override fail(message: string): never {
    if (/doctype|undefined entity|XML declaration must be at the start/.test(message)) restricted();
    throw new StreamError('not-well-formed', message.slice(0, 200));
  }
}

/** A parser that reports to whichever stream is using it at the moment. */
export class Parser {
  listener: TagListener | undefined;
  readonly saxes = new Saxes(OPTIONS);

  constructor() {
    const { saxes } = this;
    const addText = (text: string): void => this.listener?.addText(text);
    saxes.on('opentag', (tag) => this.listener?.openTag(tag));
    saxes.on('closetag', () => this.listener?.closeTag());
    saxes.on('text', addText);
    saxes.on('cdata', addText);
    saxes.on('xmldecl', checkDeclaration);
    saxes.on('doctype', restricted);
    saxes.on('comment', restricted);
    saxes.on('processinginstruction', restricted);
  }

  write(text: string): this {
    this.saxes.write(text);
    return this;
  }
}

/** Lends out parsers that have read one particular stream header and nothing more. */
export class ParserPool {
  static readonly #byHeader = new Map<string, ParserPool>();
  #idle: Parser | undefined;

  private constructor(private readonly header: string) {}

  /** Returns the pool for this header. Only the header's name and namespaces matter to what follows it. */
  static after({ name, ns }: SaxesTagNS): ParserPool {
    const declarations = Object.entries(ns).map(([prefix, uri]) =>
      xmlAttribute(prefix ? `xmlns:${prefix}` : 'xmlns', uri),
    );
    const header = ['<', name, ...declarations, '>'].join('');
    const pools = ParserPool.#byHeader;
    const pool = pools.get(header) ?? new ParserPool(header);
    if (pools.size >= MAX_POOLS) pools.clear();
    pools.set(header, pool);
    return pool;
  }

  acquire(): Parser {
    const parser = this.#idle ?? new Parser().write(this.header);
    this.#idle = undefined;
    return parser;
  }

  /** Takes a parser back. It must have read a whole stanza, and nothing after it. */
  release(parser: Parser): void {
    parser.listener = undefined;
    this.#idle = parser;
  }
}
