import { existsSync } from 'node:fs';
import { StartupError, withoutCredentials } from '../startup-error.ts';
import type { Catalog, Entry } from './catalog.ts';
import type { GeneralSettings } from './general.ts';
import { CONFIG_VARIABLE, fromEnvironment, fromFile, fromFlags, type GivenValue } from './sources.ts';

const DEFAULT_FILES = ['partyline.yaml', 'partyline.yml'];

export interface LoadedSettings {
  general: GeneralSettings;
  /** The settings of each service, by the service's name. */
  sections: Record<string, Record<string, unknown>>;
  /** The arguments that are not flags. */
  words: string[];
  /** The settings file that was read, if any. */
  file: string | undefined;
  /** Settings files in the working folder that were not read, because another was. */
  ignoredFiles: string[];
}

/** Reads and checks all settings. A flag beats the environment, which beats the file, which beats the default. */
export function loadSettings(catalog: Catalog, args: string[], environment: NodeJS.ProcessEnv): LoadedSettings {
  const flags = fromFlags(catalog, args);
  const named = flags.config || environment[CONFIG_VARIABLE];
  const [file, ...ignoredFiles] = named ? [named] : DEFAULT_FILES.filter((name) => existsSync(name));
  const given = [...(file ? fromFile(catalog, file) : []), ...fromEnvironment(catalog, environment), ...flags.given];
  const chosen = new Map(given.map((item) => [item.entry.path, parse(item)]));
  const offset = Number(chosen.get('portOffset') ?? 0);

  const general: Record<string, unknown> = {};
  const sections: LoadedSettings['sections'] = {};
  for (const entry of catalog.entries) {
    const value = chosen.get(entry.path) ?? fallbackOf(entry, offset);
    if (entry.section) sections[entry.section] = { ...sections[entry.section], [entry.name]: value };
    else general[entry.name] = value;
  }
  const { words } = flags;
  return { general: { ...general, limits: sections.limits } as GeneralSettings, sections, words, file, ignoredFiles };
}

function parse({ entry, value, origin }: GivenValue): unknown {
  const result = entry.setting.schema.safeParse(value);
  if (result.success) return result.data;
  const shown = withoutCredentials(JSON.stringify(value));
  throw new StartupError(`${origin} must be ${entry.setting.expected}, not ${shown}.`);
}

function fallbackOf({ setting: { isPort, fallback } }: Entry, offset: number): unknown {
  return isPort && typeof fallback === 'number' ? offsetPort(fallback, offset) : fallback;
}

/** Adds the offset to a port. After 65535 it wraps to 1024, so that the ports stay distinct and need no privileges. */
export function offsetPort(port: number, offset: number): number {
  let moved = port + offset;
  while (moved > 65_535) moved -= 65_536 - 1024;
  return moved;
}
