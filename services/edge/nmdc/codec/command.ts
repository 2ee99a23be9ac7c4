// The syntax that commands to a hub and commands between clients share: `$Name arguments|`.

import type { WireText } from './text.ts';

export type NoFields = Record<never, never>;
export type Tagged<Table, Kind extends keyof Table = keyof Table> = { [K in Kind]: { kind: K } & Table[K] }[Kind];
export type Unreadable = { kind: 'unknown'; name: string } | { kind: 'malformed'; name: string };

/** A parser for each command, by its name on the wire. A parser returns undefined for malformed arguments. */
export type Parsers<Table> = { [Name in keyof Table]: (args: string, text: WireText) => Table[Name] | undefined };

export const PIPE = 0x7c;

/**
 * Returns a frame as a raw string. Leading line ends are dropped, since someone typing by hand presses Enter after a
 * pipe.
 */
export function rawOf(frame: Buffer): string {
  return frame.toString('latin1').replace(/^[\r\n]+/, '');
}

export function parseCommand<Table>(
  raw: string,
  parsers: Parsers<Table>,
  text: WireText,
): Tagged<Table> | { kind: 'keepAlive' } | Unreadable {
  if (raw === '') return { kind: 'keepAlive' };
  const [, name, args = ''] = /^\$(\w{1,32}):?(?: (.*))?$/s.exec(raw) ?? [];
  if (!name) return { kind: 'malformed', name: 'command' };
  if (!Object.hasOwn(parsers, name)) return { kind: 'unknown', name: `$${name}` };
  const fields = parsers[name as keyof Table](args, text);
  return fields ? ({ kind: name, ...fields } as Tagged<Table>) : { kind: 'malformed', name: `$${name}` };
}
