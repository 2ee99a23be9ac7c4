// The `body` wrapper of XEP-0124, section 6, with the attributes that XEP-0206 adds.

import { isRefusal } from '@partyline/model';
import { NS } from '../../namespaces.ts';
import { StreamDecoder } from '../../xml/decoder.ts';
import { type Attributes, Element, isTrue, Markup, xml } from '../../xml/element.ts';

const HTTP_BIND = 'http://jabber.org/protocol/httpbind';
export const XBOSH = 'urn:xmpp:xbosh';
export const XML_TYPE = 'text/xml; charset=utf-8';

/** The terminal conditions of section 17.2, less those for a separate server behind the connection manager. */
export type Condition =
  | 'bad-request'
  | 'host-unknown'
  | 'improper-addressing'
  | 'internal-server-error'
  | 'item-not-found'
  | 'other-request'
  | 'policy-violation'
  | 'remote-stream-error'
  | 'see-other-uri'
  | 'system-shutdown';

const LEGACY_STATUSES: Partial<Record<Condition, number>> = {
  'bad-request': 400,
  'policy-violation': 403,
  'item-not-found': 404,
};

export interface Body {
  /** The wrapper's attributes. Even a `broken` request has them, if they could be read. */
  attrs: Attributes;
  rid: number;
  payloads: Element[];
  restart: boolean;
  /** The reason why the request is not valid, if it is not. */
  broken?: string;
}

export interface Answer {
  status: number;
  contentType: string;
  text: string;
}

/** How a client wants its answers. A legacy client is one that gave no `ver`, and it gets HTTP's own error codes. */
export interface AnswerFormat {
  contentType: string;
  legacy: boolean;
}

export function wholeNumber(text: string | undefined): number | undefined {
  return text !== undefined && /^\d+$/.test(text) && Number.isSafeInteger(Number(text)) ? Number(text) : undefined;
}

/** Moves a stanza from the wrapper's namespace to `jabber:client`. XEP-0206 notes that many clients leave it there. */
function unwrapped(element: Element): Element {
  if (element.ns !== HTTP_BIND) return element;
  const children = element.children.map((child) => (child instanceof Element ? unwrapped(child) : child));
  return new Element(element.name, NS.client, element.attrs, children);
}

function xmppAttribute(attrs: Attributes, name: string): string | undefined {
  const declaration = Object.keys(attrs).find((key) => key.startsWith('xmlns:') && attrs[key] === XBOSH);
  return declaration && attrs[`${declaration.slice('xmlns:'.length)}:${name}`];
}

export function parseBody(bytes: Buffer, maxDepth: number, maxBytes: number): Body {
  const body: Body = { attrs: {}, rid: 0, payloads: [], restart: false };
  const decoder = new StreamDecoder(maxDepth);
  decoder.push(bytes);
  try {
    const start = decoder.next(maxBytes);
    if (start instanceof Element || start?.kind !== 'start' || start.header.name !== 'body') {
      return { ...body, broken: 'A request is one body element' };
    }
    body.attrs = start.header.attrs;
    if (start.header.ns !== HTTP_BIND) return { ...body, broken: `The body belongs in ${HTTP_BIND}` };
    let frame = decoder.next(maxBytes);
    for (let size = 0; frame instanceof Element; frame = decoder.next(maxBytes)) {
      // Prefixes are expanded when a payload is written out again, which can make it far larger than what was read.
      size += frame.toString().length;
      if (size > 4 * maxBytes) return { ...body, broken: 'The payloads are too large' };
      body.payloads.push(unwrapped(frame));
    }
    if (!frame || decoder.next(maxBytes) || decoder.unread > 0) return { ...body, broken: 'The body is not whole' };
  } catch (error) {
    if (!isRefusal(error)) throw error;
    return { ...body, broken: error.message };
  }
  body.rid = wholeNumber(body.attrs.rid) ?? 0;
  body.restart = isTrue(xmppAttribute(body.attrs, 'restart'));
  return body.rid > 0 ? body : { ...body, broken: 'The rid must be a positive whole number' };
}

/** Whether a request carries nothing, and only asks for what has come in. */
export function isPoll({ attrs, payloads, restart }: Body): boolean {
  return payloads.length === 0 && !restart && (attrs.type ?? attrs.pause ?? attrs.to) === undefined;
}

/** Returns an answer that wraps the payloads. Each of them must declare its own namespace. */
export function answer({ contentType }: AnswerFormat, attrs: Attributes = {}, payloads: string[] = []): Answer {
  const prefix = payloads.some((payload) => payload.startsWith('<stream:')) ? NS.streams : undefined;
  const content = payloads.length > 0 && new Markup(payloads.join(''));
  const body = xml('body', { xmlns: HTTP_BIND, 'xmlns:stream': prefix, ...attrs }, content);
  return { status: 200, contentType, text: body.toString() };
}

export function terminal(format: AnswerFormat, condition: Condition, payloads?: string[]): Answer {
  const status = (format.legacy && LEGACY_STATUSES[condition]) || 200;
  return { ...answer(format, { type: 'terminate', condition }, payloads), status };
}
