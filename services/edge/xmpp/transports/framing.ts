// A stream as a series of documents, with `open` and `close` in place of its header and end: RFC 7395, section 3.3.
// WebSocket, BOSH and tunnels all come down to this. On a byte stream, a NUL ends each document, since XML has none.

import { type Decoder, DelimitedDecoder } from '@partyline/edge-kit';
import { NS } from '../namespaces.ts';
import { type Frame, parseElement } from '../xml/decoder.ts';
import { type Attributes, Element, xml } from '../xml/element.ts';

const xmlns = 'urn:ietf:params:xml:ns:xmpp-framing';

export const DELIMITER = '\0';

// COMPAT: once logged in, strophe.js knows the end of a stream only in exactly this spelling.
export const CLOSE = `<close xmlns="${xmlns}" />`;

export function openDocument(attrs: Attributes): string {
  return xml('open', { xmlns, ...attrs }).toString();
}

export function redirectDocument(url: string): string {
  return xml('close', { xmlns, 'see-other-uri': url }).toString();
}

export function documentOf(frame: Frame): string {
  if (frame instanceof Element) return frame.toString('');
  return frame.kind === 'start' ? openDocument(frame.header.attrs) : CLOSE;
}

export async function* documentsFrom(source: AsyncIterable<Buffer>): AsyncGenerator<string, void> {
  const decoder = new DelimitedDecoder(DELIMITER.charCodeAt(0), String);
  const next = (): string | undefined => decoder.next(Number.POSITIVE_INFINITY);
  for await (const chunk of source) {
    decoder.push(chunk);
    for (let text = next(); text !== undefined; text = next()) yield text;
  }
}

export class FramedDecoder implements Decoder<Frame> {
  readonly #documents = new DelimitedDecoder(DELIMITER.charCodeAt(0), (bytes) => bytes);
  #started = false;

  constructor(private readonly maxDepth: number) {}

  get unread(): number {
    return this.#documents.unread;
  }

  push(chunk: Buffer): void {
    this.#documents.push(chunk);
  }

  next(maxBytes: number): Frame | undefined {
    for (let bytes = this.#documents.next(maxBytes); bytes; bytes = this.#documents.next(maxBytes)) {
      // RFC 7395 has no white space keep-alives, but they do no harm.
      if (bytes.some((byte) => byte > 0x20 || byte < 0x09)) {
        return this.#frameOf(parseElement(bytes, this.maxDepth, maxBytes));
      }
    }
    return undefined;
  }

  restart(): void {
    this.#started = false;
  }

  #frameOf(element: Element): Frame {
    const framing = element.ns === xmlns ? element.name : undefined;
    if (framing === 'close') return { kind: 'end' };
    if (framing !== 'open' && this.#started) return element;
    this.#started = true;
    // A first element other than `open` becomes a header in the wrong namespace, which the stream then refuses.
    const header = new Element('stream', framing === 'open' ? NS.streams : '', element.attrs, []);
    return { kind: 'start', header, prefix: '', contentNs: undefined };
  }
}
