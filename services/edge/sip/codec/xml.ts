// XML as plain data, and writing it with chosen namespace prefixes.
//
// Documents are parsed into edge-kit's `Element`. What SIP keeps of one travels as JSON in a status's `native`, so it
// has this plain form, which must not change.

import { escapeXmlText, escapeXmlValue } from '@partyline/edge-kit';

export interface XmlElement {
  ns: string;
  name: string;
  /** The attributes by name. The key of one that is in a namespace is `{namespace}name`. */
  attributes: Record<string, string | undefined>;
  children: (XmlElement | string)[];
}

const XML_NS = 'http://www.w3.org/XML/1998/namespace';
export const XML_LANG = `{${XML_NS}}lang`;

/** Returns the text if it is a valid language tag, and otherwise undefined. */
export function languageTag(text: string | undefined): string | undefined {
  return text && text.length <= 35 && /^[a-z]{1,8}(-[a-z\d]{1,8})*$/i.test(text) ? text : undefined;
}

export function elementsOf(parent: XmlElement | undefined): XmlElement[] {
  return parent?.children.filter((child) => typeof child !== 'string') ?? [];
}

export function textOf(element: XmlElement | undefined): string {
  return (element?.children.filter((child) => typeof child === 'string') ?? []).join('').trim();
}

/**
 * Returns a whole document. `prefixes` holds prefixes by namespace, and must cover the namespaces of all attributes.
 * Each prefix is declared where it is first needed.
 */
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
