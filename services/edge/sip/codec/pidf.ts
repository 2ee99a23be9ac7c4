// The Presence Information Data Format: RFC 3863. Whatever is read can be written again as a valid document.

import { createHash } from 'node:crypto';
import { Element, malformed, parseXmlDocument } from '@partyline/edge-kit';
import type { Wording } from '@partyline/model';
import { elementsOf, languageTag, writeXml, XML_LANG, type XmlElement } from './xml.ts';

export const PIDF = 'application/pidf+xml';

const BASE = 'urn:ietf:params:xml:ns:pidf';
export const NS = { pidf: BASE, im: `${BASE}:im`, dataModel: `${BASE}:data-model`, rpid: `${BASE}:rpid` };
const MUST_UNDERSTAND = `{${NS.pidf}}mustUnderstand`;
// COMPAT: baresip searches the text for `<basic>` and `<rpid:busy/>`, so those are the spellings to use.
const PREFIXES = new Map([
  [NS.pidf, 'pidf'],
  [NS.im, 'im'],
  [NS.dataModel, 'dm'],
  [NS.rpid, 'rpid'],
]);
const NAME = /^[A-Za-z_][\w.-]*$/;
const URI = /^[a-z][a-z\d+.-]*:(?!\/\/)(?:[\w.~!$&'()*+,;=:@/?-]|%[\da-f]{2})+$|^https?:\/\/[\w.-]+(\/[\w./~-]*)?$/i;
const MAX_ID_LENGTH = 64;

export interface Tuple {
  /** The tuple's id, which may be any text. `xmlId` makes it valid when it is written. */
  id: string;
  basic?: 'open' | 'closed';
  statusExtensions: XmlElement[];
  extensions: XmlElement[];
  contact?: string;
  /** The contact's priority, from 0 to 1. */
  priority?: number;
  notes: Wording[];
  timestamp?: number;
}

export interface Pidf {
  entity: string;
  tuples: Tuple[];
  notes: Wording[];
  extensions: XmlElement[];
}

export function element(ns: string, name: string, ...children: XmlElement['children']): XmlElement {
  return { ns, name, attributes: {}, children };
}

function named(parent: Element, name: string): Element[] {
  return parent.elements.filter((child) => child.ns === NS.pidf && child.name === name);
}

const textOf = (element: Element | undefined): string => element?.text.trim() ?? '';
const isTrue = (value = ''): boolean => /^(true|1)$/.test(value);
const isExtension = ({ ns = '', name }: Element): boolean =>
  ns !== NS.pidf && /^[a-z][\w+.-]*:[\w.:/+-]+$/i.test(ns) && !ns.includes('www.w3.org') && NAME.test(name);

/** Whether an extension may be acted on. One with an unknown mandatory part must be ignored whole: section 4.2.3. */
export function isUnderstood(extension: XmlElement): boolean {
  const mandatory = isTrue(extension.attributes[MUST_UNDERSTAND]);
  return (PREFIXES.has(extension.ns) || !mandatory) && elementsOf(extension).every(isUnderstood);
}

/** Returns an extension as plain data, without the parts that a validator would judge by some other schema. */
function readExtension(extension: Element): XmlElement {
  const { ns = '', name, attrs } = extension;
  const attributes = Object.fromEntries(Object.entries(attrs).filter(([key]) => NAME.test(key)));
  attributes[MUST_UNDERSTAND] = isTrue(extension.attributeIn(NS.pidf, 'mustUnderstand')) ? '1' : undefined;
  attributes[XML_LANG] = languageTag(attrs['xml:lang']);
  const children = extension.children.flatMap((child): XmlElement['children'] => {
    if (typeof child === 'string') return child.trim() === '' ? [] : [child];
    return child instanceof Element && isExtension(child) ? [readExtension(child)] : [];
  });
  return { ns, name, attributes, children };
}

function extensionsOf(parent: Element): XmlElement[] {
  return parent.elements.filter(isExtension).map(readExtension);
}

function notesOf(parent: Element, inherited?: string): Wording[] {
  const lang = parent.attrs['xml:lang'] ?? inherited;
  return named(parent, 'note')
    .map((note) => ({ text: textOf(note), lang: languageTag(note.attrs['xml:lang'] ?? lang) }))
    .filter(({ text }) => text !== '');
}

function readTuple(tuple: Element, lang: string | undefined): Tuple {
  const { id } = tuple.attrs;
  const status = tuple.child('status');
  if (!id || !status) throw malformed('A tuple needs an id and a status');
  const basic = textOf(status.child('basic'));
  const contact = tuple.child('contact');
  const priority = contact?.attrs.priority?.trim() ?? '';
  const timestamp = textOf(tuple.child('timestamp'));
  return {
    id,
    // COMPAT: baresip has a third value, for when its status is not set.
    basic: basic === 'open' || basic === 'closed' ? basic : undefined,
    statusExtensions: extensionsOf(status),
    extensions: extensionsOf(tuple),
    contact: URI.test(textOf(contact)) ? textOf(contact) : undefined,
    priority: /^(0(\.\d{0,3})?|1(\.0{0,3})?)$/.test(priority) ? Number(priority) : undefined,
    notes: notesOf(tuple, lang),
    timestamp: (/^[1-8]\d{3}-\d\d-\d\dT/.test(timestamp) && Date.parse(timestamp)) || undefined,
  };
}

export function decodePidf(text: string, maxDepth: number): Pidf {
  const root = parseXmlDocument(text, maxDepth);
  const entity = root?.attrs.entity;
  if (root?.ns !== NS.pidf || root.name !== 'presence' || !entity) {
    throw malformed(`A PIDF document is a presence element in ${NS.pidf}, with an entity`);
  }
  const tuples = named(root, 'tuple').map((tuple) => readTuple(tuple, root.attrs['xml:lang']));
  if (new Set(tuples.map(({ id }) => id)).size < tuples.length) throw malformed('Two tuples cannot have the same id');
  return { entity, tuples, notes: notesOf(root), extensions: extensionsOf(root) };
}

/** Returns the text if it is a valid XML id, and otherwise a stable id in which the text can still be recognized. */
export function xmlId(text: string): string {
  if (NAME.test(text) && text.length <= MAX_ID_LENGTH) return text;
  const hash = createHash('sha256').update(text).digest('hex').slice(0, 8);
  return `_${text.replace(/[^\w.-]/g, '_').slice(0, 32)}-${hash}`;
}

function part(name: string, attributes: XmlElement['attributes'], children: XmlElement['children']): XmlElement {
  return { ns: NS.pidf, name, attributes, children };
}

function writeNote({ text, lang }: Wording): XmlElement {
  return part('note', { [XML_LANG]: languageTag(lang) }, [text]);
}

function writeTuple(tuple: Tuple, id: string): XmlElement {
  const { basic, contact, priority, timestamp } = tuple;
  return part('tuple', { id }, [
    part('status', {}, [...(basic ? [part('basic', {}, [basic])] : []), ...tuple.statusExtensions]),
    ...tuple.extensions,
    ...(contact ? [part('contact', { priority: priority?.toString() }, [contact])] : []),
    ...tuple.notes.map(writeNote),
    ...(timestamp ? [part('timestamp', {}, [new Date(timestamp).toISOString()])] : []),
  ]);
}

export function encodePidf({ entity, tuples, notes, extensions }: Pidf): Buffer {
  const taken = new Set<string>();
  const written = tuples.map((tuple) => {
    let id = xmlId(tuple.id);
    while (taken.has(id)) id += '_';
    taken.add(id);
    return writeTuple(tuple, id);
  });
  const root = part('presence', { entity }, [...written, ...notes.map(writeNote), ...extensions]);
  return Buffer.from(writeXml(root, PREFIXES));
}
