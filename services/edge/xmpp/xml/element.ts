// XML trees, and the only code in this edge that writes XML.

import { escapeXmlText, escapeXmlValue } from '@partyline/edge-kit';
import { NS } from '../namespaces.ts';

export type Attributes = Record<string, string | undefined>;
export type XmlNode = Element | Markup | string;

export function attribute(name: string, value: string | undefined): string {
  return value === undefined ? '' : ` ${name}='${escapeXmlValue(value)}'`;
}

export function attributes(attrs: Attributes): string {
  let text = '';
  for (const name in attrs) text += attribute(name, attrs[name]);
  return text;
}

/** `ns` is the default namespace where the text will stand. */
export function serialize(nodes: XmlNode[], ns: string = NS.client): string {
  let text = '';
  for (const node of nodes) text += typeof node === 'string' ? escapeXmlText(node) : node.toString(ns);
  return text;
}

/** What `serialize` wrote earlier, to be placed under the same default namespace. Never a client's own text. */
export class Markup {
  constructor(private readonly text: string) {}

  toString(): string {
    return this.text;
  }
}

export class Element {
  constructor(
    readonly name: string,
    /** Undefined takes the parent's. An element that was parsed always has one. */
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

  toString(parentNs: string = NS.client): string {
    const { name, ns = parentNs, children } = this;
    const start = `<${name}${ns === parentNs ? '' : attribute('xmlns', ns)}${attributes(this.attrs)}`;
    return children.length === 0 ? `${start}/>` : `${start}>${serialize(children, ns)}</${name}>`;
  }
}

/** Builds an element. Attributes and children that are undefined, false or empty text are left out. */
export function xml(name: string, attrs: Attributes = {}, ...children: (XmlNode | undefined | false)[]): Element {
  const nodes = children.filter((child): child is XmlNode => Boolean(child));
  if (attrs.xmlns === undefined) return new Element(name, undefined, attrs, nodes);
  const { xmlns, ...rest } = attrs;
  return new Element(name, xmlns, rest, nodes);
}

/** A stanza without `to`, written once for any number of readers. */
export class SharedStanza {
  readonly #start: string;
  readonly #rest: string;

  constructor(readonly element: Element) {
    this.#start = `<${element.name}`;
    this.#rest = element.toString().slice(this.#start.length);
  }

  /** `to` comes from `attribute`. */
  addressed(to: string): string {
    return this.#start + to + this.#rest;
  }
}

/** Declares the namespace that a stream's header would have given one of its top-level elements, unless it has it. */
export function standalone(text: string): string {
  return text.replace(/^<(?:(stream:\w+)|message|presence|iq)(?=[ />])(?! xmlns(?::stream)?=)/, (start, prefixed) =>
    prefixed ? start + attribute('xmlns:stream', NS.streams) : start + attribute('xmlns', NS.client),
  );
}

/** The two ways in which XML Schema spells true. */
export function isTrue(value: string | undefined): boolean {
  return value === 'true' || value === '1';
}
