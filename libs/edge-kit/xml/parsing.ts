// Builds element trees from the events of the parser saxes. `parseXmlDocument` reads a whole document. XMPP, whose
// document never ends, drives a parser itself and uses the parts.

import { type SaxesAttributeNS, SaxesParser, type SaxesTagNS } from 'saxes';
import { malformed } from '../wire/decoder.ts';
import { type Attributes, Element } from './element.ts';

/**
 * Returns the element for a start tag. It declares the prefixes of its own attributes and no others, so it can be
 * moved to another document. `onPrefixed` is shown each attribute that has a prefix, and may throw to refuse it.
 */
export function elementOf(tag: SaxesTagNS, onPrefixed?: (attribute: SaxesAttributeNS) => void): Element {
  const attrs: Attributes = {};
  for (const attribute of Object.values(tag.attributes)) {
    const { name, prefix, uri, value } = attribute;
    if (name === 'xmlns' || prefix === 'xmlns') continue;
    attrs[name] = value;
    if (prefix === '') continue;
    onPrefixed?.(attribute);
    if (prefix !== 'xml') attrs[`xmlns:${prefix}`] = uri;
  }
  return new Element(tag.local, tag.uri, attrs, []);
}

/** Keeps track of the elements that a parser has begun and not yet ended, and links each to its parent. */
export class TreeBuilder {
  readonly #open: Element[] = [];

  get depth(): number {
    return this.#open.length;
  }

  /** The innermost element that is still open. */
  get current(): Element | undefined {
    return this.#open.at(-1);
  }

  open(element: Element): void {
    this.current?.children.push(element);
    this.#open.push(element);
  }

  /** Ends the current element and returns it. */
  close(): Element | undefined {
    return this.#open.pop();
  }
}

/** Returns a document's root element. Throws a refusal if the document is not well formed, or is nested too deeply. */
export function parseXmlDocument(text: string, maxDepth: number): Element | undefined {
  const tree = new TreeBuilder();
  let root: Element | undefined;
  const addText = (piece: string): void => void tree.current?.children.push(piece);
  const parser = new SaxesParser({ xmlns: true });
  parser.on('opentag', (tag) => {
    tree.open(elementOf(tag));
    if (tree.depth > maxDepth) throw malformed(`Elements can be nested at most ${maxDepth} deep`);
    root ??= tree.current;
  });
  parser.on('closetag', () => tree.close());
  parser.on('text', addText);
  parser.on('cdata', addText);
  parser.on('error', ({ message }) => {
    throw malformed(`The XML is not well formed: ${message.slice(0, 200)}`);
  });
  parser.write(text).close();
  return root;
}
