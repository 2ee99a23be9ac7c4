// Whole XML documents as plain data.

import { escapeXmlText, escapeXmlValue, malformed } from '@partyline/edge-kit';
import { SaxesParser } from 'saxes';

export interface XmlElement {
  ns: string;
  name: string;
  /** One that is in a namespace goes by `{namespace}name`. */
  attributes: Record<string, string | undefined>;
  children: (XmlElement | string)[];
}

const XML_NS = 'http://www.w3.org/XML/1998/namespace';
export const XML_LANG = `{${XML_NS}}lang`;

/** Undefined for what is not one. */
export function languageTag(text: string | undefined): string | undefined {
  return text && text.length <= 35 && /^[a-z]{1,8}(-[a-z\d]{1,8})*$/i.test(text) ? text : undefined;
}

export function elementsOf(parent: XmlElement | undefined): XmlElement[] {
  return parent?.children.filter((child) => typeof child !== 'string') ?? [];
}

export function textOf(element: XmlElement | undefined): string {
  return (element?.children.filter((child) => typeof child === 'string') ?? []).join('').trim();
}

export function parseXml(text: string, maxDepth: number): XmlElement | undefined {
  const document: XmlElement = { ns: '', name: '', attributes: {}, children: [] };
  const open = [document];
  const addText = (piece: string): void => void open.at(-1)?.children.push(piece);
  const parser = new SaxesParser({ xmlns: true });
  parser.on('opentag', ({ uri, local, attributes }) => {
    if (open.length > maxDepth) throw malformed(`Elements can be nested at most ${maxDepth} deep`);
    const named = Object.values(attributes).map((each) => [(each.uri && `{${each.uri}}`) + each.local, each.value]);
    const element: XmlElement = { ns: uri, name: local, attributes: Object.fromEntries(named), children: [] };
    open.at(-1)?.children.push(element);
    open.push(element);
  });
  parser.on('closetag', () => open.pop());
  parser.on('text', addText);
  parser.on('cdata', addText);
  parser.on('error', ({ message }) => {
    throw malformed(`The XML is not well formed: ${message.slice(0, 200)}`);
  });
  parser.write(text).close();
  return elementsOf(document)[0];
}

/** `prefixes` are by namespace, and must cover those of attributes. Each is declared where it is first needed. */
export function writeXml(root: XmlElement, prefixes: Map<string, string>): string {
  const write = ({ ns, name, attributes, children }: XmlElement, inherited: Record<string, string>): string => {
    const declared: Record<string, string> = {};
    const qualify = (uri: string, local: string, prefix = prefixes.get(uri)): string => {
      const declaration = prefix ? `xmlns:${prefix}` : 'xmlns';
      if (uri !== XML_NS && inherited[declaration] !== uri) declared[declaration] = uri;
      return prefix ? `${prefix}:${local}` : local;
    };
    const tag = ns === root.ns ? qualify(ns, name, '') : qualify(ns, name);
    const own = Object.entries(attributes).flatMap(([key, value]) => {
      const [, uri, local = key] = /^\{(.*)\}(.*)$/.exec(key) ?? [];
      if (value === undefined) return [];
      return [[uri ? qualify(uri, local, uri === XML_NS ? 'xml' : undefined) : local, value] as const];
    });
    const start = [...Object.entries(declared), ...own].map(([key, value]) => ` ${key}='${escapeXmlValue(value)}'`);
    const scope = { ...inherited, ...declared };
    const inner = children.map((child) => (typeof child === 'string' ? escapeXmlText(child) : write(child, scope)));
    return `<${tag}${start.join('')}${inner.length > 0 ? `>${inner.join('')}</${tag}>` : '/>'}`;
  };
  return `<?xml version='1.0' encoding='UTF-8'?>\n${write(root, {})}`;
}
