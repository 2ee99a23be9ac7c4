import { closest, distance } from 'fastest-levenshtein';
import { StartupError } from '../startup-error.ts';
import { generalSettings, limitSettings } from './general.ts';
import type { Section, Setting } from './setting.ts';

/** One setting under its three names: `xmpp.requireTls`, `PARTYLINE_XMPP_REQUIRE_TLS`, `--xmpp-require-tls`. */
export interface Entry {
  section: string | undefined;
  name: string;
  path: string;
  variable: string;
  flag: string;
  setting: Setting<unknown>;
}

type Spelling = 'path' | 'variable' | 'flag';

export const VARIABLE_PREFIX = 'PARTYLINE_';

/** Returns the form in which names are compared, where letter case and separators do not matter. */
const fold = (name: string): string => name.toLowerCase().replace(/[-_. ]/g, '');

function entriesOf(section: string | undefined, settings: Section): Entry[] {
  return Object.entries(settings).map(([name, setting]) => {
    const path = section ? `${section}.${name}` : name;
    const words = path.replace(/[A-Z]/g, '.$&').toLowerCase().split('.');
    const variable = VARIABLE_PREFIX + words.join('_').toUpperCase();
    return { section, name, path, variable, flag: `--${words.join('-')}`, setting };
  });
}

/** The list of all settings: the general ones, the limits, and a section for each service. */
export class Catalog {
  readonly entries: Entry[];

  constructor(serviceSections: Record<string, Section>) {
    const sections = Object.entries({ limits: limitSettings, ...serviceSections });
    this.entries = [
      ...entriesOf(undefined, generalSettings),
      ...sections.flatMap(([name, section]) => entriesOf(name, section)),
    ];
  }

  isSection(name: string): boolean {
    return this.entries.some(({ section }) => section !== undefined && fold(section) === fold(name));
  }

  /** Returns whether the section has an `enabled` setting. */
  hasSwitch(section: string): boolean {
    return this.entries.some(({ path }) => fold(path) === fold(`${section}.enabled`));
  }

  /**
   * Returns the setting with this name, or throws an error that suggests a similar one. `origin` is for that error: the
   * name as the operator wrote it, and where.
   */
  find(spelling: Spelling, name: string, origin = name): Entry {
    const names = this.entries.map((entry) => fold(entry[spelling]));
    // An edge's name alone, as in `sip: off`, stands for its `enabled` setting.
    const found = this.entries[names.indexOf(fold(name))] ?? this.entries[names.indexOf(`${fold(name)}enabled`)];
    if (found) return found;
    const nearest = closest(fold(name), names);
    const near = distance(fold(name), nearest) <= 3 ? this.entries[names.indexOf(nearest)] : undefined;
    const advice = near ? `Did you mean ${near[spelling]}?` : '`partyline settings` lists them all.';
    throw new StartupError(`Unknown setting ${origin}. ${advice}`);
  }
}
