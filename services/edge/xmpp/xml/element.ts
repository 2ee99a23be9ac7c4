// The element tree of edge-kit, and what writing stanzas needs beyond it. No other code in this edge writes XML.

import { type Element, xmlAttribute } from '@partyline/edge-kit';
import { NS } from '../namespaces.ts';

export {
  type Attributes,
  Element,
  Markup,
  serializeXml,
  type XmlNode,
  xml,
  xmlAttribute,
  xmlAttributes,
} from '@partyline/edge-kit';

/** A stanza without `to`, serialized once for any number of readers. */
export class SharedStanza {
  readonly #start: string;
  readonly #rest: string;

  constructor(readonly element: Element) {
    this.#start = `<${element.name}`;
    this.#rest = element.toString().slice(this.#start.length);
  }

  /** Returns the stanza's text for one reader. `to` is a whole attribute, as `xmlAttribute` writes it. */
  addressed(to: string): string {
    return this.#start + to + this.#rest;
  }
}

/** Declares the namespace that a stream's header would have given one of its top-level elements, unless it has it. */
export function standalone(text: string): string {
  return text.replace(/^<(?:(stream:\w+)|message|presence|iq)(?=[ />])(?! xmlns(?::stream)?=)/, (start, prefixed) =>
    prefixed ? start + xmlAttribute('xmlns:stream', NS.streams) : start + xmlAttribute('xmlns', NS.client),
  );
}

/** Whether the value is one of the two ways in which XML Schema spells true. */
export function isTrue(value: string | undefined): boolean {
  return value === 'true' || value === '1';
}
