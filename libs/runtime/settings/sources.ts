// Reads values from the three places where settings are given: flags, the environment and the settings file.

import { readFileSync } from 'node:fs';
import { isMap, isNode, isScalar, LineCounter, parseDocument } from 'yaml';
import { errorText, StartupError } from '../startup-error.ts';
import { decodeTextFile } from '../text-file.ts';
import { type Catalog, type Entry, VARIABLE_PREFIX } from './catalog.ts';

export interface GivenValue {
  entry: Entry;
  value: unknown;
  /** Where the operator wrote the value, for error messages. */
  origin: string;
}

export const CONFIG_VARIABLE = `${VARIABLE_PREFIX}CONFIG`;

interface CommandLine {
  given: GivenValue[];
  config: string | undefined;
  words: string[];
}

export function fromFlags(catalog: Catalog, args: string[]): CommandLine {
  const commandLine: CommandLine = { given: [], config: undefined, words: [] };
  const rest = [...args];
  for (let arg = rest.shift(); arg !== undefined; arg = rest.shift()) {
    const [, flag, inline] = /^(-[^=]+)(?:=(.*))?$/s.exec(arg) ?? [];
    if (flag === undefined) {
      commandLine.words.push(arg);
      continue;
    }
    const entry = flag === '--config' ? undefined : catalog.find('flag', flag);
    const value = inline ?? (rest[0]?.startsWith('--') ? undefined : rest.shift());
    if (value === undefined) throw new StartupError(`${flag} needs a value: ${entry?.setting.expected ?? 'a file'}.`);
    if (entry) commandLine.given.push({ entry, value, origin: flag });
    else commandLine.config = value;
  }
  return commandLine;
}

/**
 * Reads the `PARTYLINE_` variables. An empty one counts as unset, because that is how Compose passes on a variable that
 * it was not given.
 */
export function fromEnvironment(catalog: Catalog, environment: NodeJS.ProcessEnv): GivenValue[] {
  return Object.entries(environment)
    .filter(([name, value]) => name.startsWith(VARIABLE_PREFIX) && name !== CONFIG_VARIABLE && value !== '')
    .map(([name, value]) => ({ entry: catalog.find('variable', name), value, origin: name }));
}

export function fromFile(catalog: Catalog, file: string): GivenValue[] {
  const lineCounter = new LineCounter();
  const document = parseDocument(readSettingsFile(file), { lineCounter, prettyErrors: false });
  const place = (offset = 0): string => `${file}, line ${lineCounter.linePos(offset).line}`;
  const [error] = document.errors;
  if (error) throw new StartupError(`${place(error.pos[0])}: ${error.message}.`);

  const read = (node: unknown, prefix: string): GivenValue[] => {
    if (node === null || (isScalar(node) && node.value === null)) return [];
    if (!isMap(node)) {
      const offset = isNode(node) ? node.range?.[0] : 0;
      throw new StartupError(`${place(offset)}: expected settings in the form "name: value".`);
    }
    return node.items.flatMap(({ key, value }) => {
      const path = prefix + String(key);
      if (catalog.isSection(path) && !(isScalar(value) && catalog.hasSwitch(path))) return read(value, `${path}.`);
      const origin = `${path} (${place(isNode(key) ? key.range?.[0] : 0)})`;
      const entry = catalog.find('path', path, origin);
      if (!isScalar(value)) return isNode(value) ? [{ entry, value: value.toJS(document), origin }] : [];
      // The source text is used, so that a token such as 007 or 1e5 is not read as a number.
      return value.value === null ? [] : [{ entry, value: value.source ?? value.value, origin }];
    });
  };
  return read(document.contents, '');
}

function readSettingsFile(file: string): string {
  try {
    return decodeTextFile(readFileSync(file));
  } catch (error) {
    throw new StartupError(`Cannot read the settings file ${file}: ${errorText(error)}.`);
  }
}
