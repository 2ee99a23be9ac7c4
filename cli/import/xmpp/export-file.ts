// Reads the users out of XEP-0227 files.

import { readdirSync, readFileSync, statSync } from 'node:fs';
import { dirname, join, resolve, sep } from 'node:path';
import { decodeTextFile, errorText, StartupError } from '@partyline/runtime';
import { SaxesParser } from 'saxes';

const PIE = /^(urn:xmpp:pie:0|http:\/\/www\.xmpp\.org\/extensions\/xep-0227\.html#ns)$/;
const XINCLUDE = 'http://www.w3.org/2001/XInclude';
/** How many levels below a user are kept. Deeper elements belong to archives and the like, which can be huge. */
const KEPT_DEPTH = 3;

/** An element of an export. Its name and those of its attributes are in lower case. */
export interface Node {
  name: string;
  ns: string;
  attrs: Record<string, string>;
  children: Node[];
  text: string;
  /** The element's file and line, for error messages. */
  place: string;
}

/** Returns the `user` elements by host. `source` is a file or, as Prosody writes it, a folder with a file per user. */
export function readExport(source: string): Map<string, Node[]> {
  const hosts = new Map<string, Node[]>();
  const seen = new Set<string>();
  const isFolder = statSync(source).isDirectory();
  const folder = isFolder ? source : dirname(source);

  const expanded = (node: Node, file: string): Node[] => {
    if (node.ns !== XINCLUDE) return [{ ...node, children: node.children.flatMap((child) => expanded(child, file)) }];
    const included = resolve(dirname(file), node.attrs.href ?? '');
    if (!included.startsWith(folder + sep)) throw new StartupError(`${node.place}: ${included} is outside ${folder}.`);
    return read(included);
  };
  const read = (file: string): Node[] => {
    if (seen.has(file)) return [];
    seen.add(file);
    return expanded(parse(file), file);
  };

  const files = isFolder ? readdirSync(source).filter((name) => /\.xml$/i.test(name)) : [''];
  for (const root of files.sort().flatMap((name) => read(join(source, name)))) {
    if (!PIE.test(root.ns)) throw new StartupError(`${root.place}: this is not an export in the format of XEP-0227.`);
    for (const host of root.name === 'host' ? [root] : named(root, 'host')) {
      const domain = (host.attrs.jid ?? '').toLowerCase();
      const users = hosts.get(domain) ?? [];
      for (const user of named(host, 'user')) users.push(user);
      hosts.set(domain, users);
    }
  }
  return hosts;
}

export function named({ children }: Node, name: string): Node[] {
  return children.filter((child) => child.name === name);
}

function parse(file: string): Node {
  const parser = new SaxesParser({ xmlns: true });
  const top: Node = { name: '', ns: '', attrs: {}, children: [], text: '', place: file };
  const open = [top];
  const addText = (text: string): void => {
    (open.at(-1) ?? top).text += text;
  };
  parser.on('opentag', ({ local, uri, attributes }) => {
    const attrs = Object.fromEntries(Object.values(attributes).map(({ name, value }) => [name.toLowerCase(), value]));
    const place = `${file}, line ${parser.line}`;
    const node = { name: local.toLowerCase(), ns: uri, attrs, children: [], text: '', place };
    const user = open.findIndex(({ name }) => name === 'user');
    if (user < 0 || open.length - user <= KEPT_DEPTH) open.at(-1)?.children.push(node);
    open.push(node);
  });
  parser.on('closetag', () => open.pop());
  parser.on('text', addText);
  parser.on('cdata', addText);
  parser.on('error', ({ message }) => {
    throw new StartupError(`${file}, line ${parser.line}: ${message.replace(/^\d+:\d+: |\.$/g, '')}.`);
  });
  parser.write(textOf(file)).close();
  return top.children[0] ?? top;
}

function textOf(file: string): string {
  try {
    return decodeTextFile(readFileSync(file));
  } catch (error) {
    throw new StartupError(`Cannot read ${file}: ${errorText(error)}.`);
  }
}
