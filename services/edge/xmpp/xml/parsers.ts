// A parser is larger than the rest of a connection. Between stanzas it knows only how its stream began, which is
// the same for nearly all streams, so they borrow one for each stanza.

import { SaxesParser, type SaxesTagNS } from 'saxes';
import { StreamError } from '../errors.ts';
import { attribute } from './element.ts';

const OPTIONS = { xmlns: true, position: false, defaultXMLVersion: '1.0', forceXMLVersion: true } as const;
const MAX_LENDERS = 100;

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

/** Tells whichever stream is using it. */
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

/** Lends parsers that stand just inside a stream header. */
export class Lender {
  static readonly #byHeader = new Map<string, Lender>();
  #idle: Parser | undefined;

  private constructor(private readonly header: string) {}

  /** Of a header, only the name and the namespaces matter to what follows. */
  static after({ name, ns }: SaxesTagNS): Lender {
    const declarations = Object.entries(ns).map(([prefix, uri]) =>
      attribute(prefix ? `xmlns:${prefix}` : 'xmlns', uri),
    );
    const header = ['<', name, ...declarations, '>'].join('');
    const lenders = Lender.#byHeader;
    const lender = lenders.get(header) ?? new Lender(header);
    if (lenders.size >= MAX_LENDERS) lenders.clear();
    lenders.set(header, lender);
    return lender;
  }

  lend(): Parser {
    const parser = this.#idle ?? new Parser().write(this.header);
    this.#idle = undefined;
    return parser;
  }

  /** Only a parser that has read a whole stanza, and nothing after it. */
  takeBack(parser: Parser): void {
    parser.listener = undefined;
    this.#idle = parser;
  }
}
