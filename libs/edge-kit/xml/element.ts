// XML element trees, and writing them as text.
//
// An element has a namespace but no prefix. It is written with `xmlns` wherever its namespace differs from its
// parent's, so it can be moved from one document to another.

import { escapeXmlText, escapeXmlValue } from '../wire/xml-escapes.ts';

/** The namespace around an element, unless the caller names another. It is that of the stanzas on an XMPP stream. */
const OUTER_NS = 'jabber:client';

export type Attributes = Record<string, string | undefined>;
export type XmlNode = Element | Markup | string;

/** Returns an attribute as it stands in a tag, after a space. One without a value gives empty text. */
export function xmlAttribute(name: string, value: string | undefined): string {
  return value === undefined ? '' : ` ${name}='${escapeXmlValue(value)}'`;
}

export function xmlAttributes(attrs: Attributes): string {
  let text = '';
  for (const name in attrs) text += xmlAttribute(name, attrs[name]);
  return text;
}

/** Returns the nodes as text. `ns` is the default namespace where the text will stand. */
export function serializeXml(nodes: XmlNode[], ns: string = OUTER_NS): string {
  let text = '';
  for (const node of nodes) text += typeof node === 'string' ? escapeXmlText(node) : node.toString(ns);
  return text;
}

/** Text from `serializeXml`, to be placed unescaped under the same namespace. It must never be a client's own text. */
export class Markup {
  constructor(private readonly text: string) {}

  toString(): string {
    return this.text;
  }
}

export class Element {
  constructor(
    readonly name: string,
    /** The namespace, or undefined for the parent's. An element that was parsed always has one. */
    readonly ns: string | undefined,
    readonly attrs: Attributes,
    readonly children: XmlNode[],
  ) {}

  get text(): string {
    let text = '';
    for (const child of this.children) if (typeof child === 'string') text += child;
    return text;
  }

  get elements(): Element[] {
    return this.children.filter((child) => child instanceof Element);
  }

  child(name: string, ns = this.ns): Element | undefined {
    return this.children.find(
      (child): child is Element => child instanceof Element && child.name === name && (child.ns ?? this.ns) === ns,
    );
  }

  /** Returns the value of an attribute that is in a namespace, whichever prefix the element declares for that. */
  attributeIn(ns: string, name: string): string | undefined {
    for (const [key, value] of Object.entries(this.attrs)) {
      const [prefix, local] = key.split(':');
      if (local === name && this.attrs[`xmlns:${prefix}`] === ns) return value;
    }
    return undefined;
  }

  toString(parentNs: string = OUTER_NS): string {
    const { name, ns = parentNs, children } = this;
    const start = `<${name}${ns === parentNs ? '' : xmlAttribute('xmlns', ns)}${xmlAttributes(this.attrs)}`;
    return children.length === 0 ? `${start}/>` : `${start}>${serializeXml(children, ns)}</${name}>`;
  }
}

/** Builds an element. Attributes and children that are undefined, false or empty text are left out. */
export function xml(name: string, attrs: Attributes = {}, ...children: (XmlNode | undefined | false)[]): Element {
  const nodes = children.filter((child): child is XmlNode => Boolean(child));
  if (attrs.xmlns === undefined) return new Element(name, undefined, attrs, nodes);
  const { xmlns, ...rest } = attrs;
  return new Element(name, xmlns, rest, nodes);
}
