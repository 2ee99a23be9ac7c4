import { type ClientInfo, parseInfo } from './my-info.ts';
import type { Nick, WireText } from './text.ts';

type NoFields = Record<never, never>;

/** By name on the wire. The nick in which a command claims to speak is always `from`, which the dispatcher checks. */
interface DollarCommands {
  Supports: { features: string[] };
  Key: { key: string };
  ValidateNick: { nick: Nick };
  MyPass: { password: string };
  Version: NoFields;
  MyINFO: { from: Nick; info: ClientInfo };
  GetNickList: NoFields;
  GetINFO: { about: Nick; from: Nick };
  To: { to: Nick; from: Nick; text: string };
  Quit: NoFields;
}

export interface Commands extends DollarCommands {
  chat: { from: Nick; text: string };
  keepAlive: NoFields;
}

export type Command<Kind extends keyof Commands = keyof Commands> = { [K in Kind]: { kind: K } & Commands[K] }[Kind];
export type Request = Command | { kind: 'unknown'; name: string } | { kind: 'malformed'; name: string };

/** Undefined for arguments that do not have the command's form. */
type Parser<Fields> = (args: string, text: WireText) => Fields | undefined;

const parsers: { [Name in keyof DollarCommands]: Parser<DollarCommands[Name]> } = {
  // COMPAT: EiskaltDC++ ends the list with a space.
  Supports: (args) => ({ features: args.split(' ').filter(Boolean) }),
  Key: (key) => ({ key }),
  ValidateNick: (nick) => ({ nick: nick as Nick }),
  MyPass: (args, text) => ({ password: text.read(args) }),
  Version: () => ({}),
  MyINFO(args, text) {
    const [, from, rest = ''] = /^\$ALL ([^ ]+) (.*)$/s.exec(args) ?? [];
    const info = parseInfo(rest, text);
    return info && { from: from as Nick, info };
  },
  GetNickList: () => ({}),
  GetINFO(args) {
    const [, about, from] = /^([^ ]+) ([^ ]+)$/.exec(args) ?? [];
    return about ? { about: about as Nick, from: from as Nick } : undefined;
  },
  To(args, text) {
    const [, to, from, said = ''] = /^([^ ]+) From: ([^ ]+) \$<\2> (.*)$/s.exec(args) ?? [];
    return to ? { to: to as Nick, from: from as Nick, text: text.read(said) } : undefined;
  },
  Quit: () => ({}),
};

export function parseRequest(frame: Buffer, text: WireText): Request {
  // Someone who types the protocol by hand presses Enter after each pipe.
  const raw = frame.toString('latin1').replace(/^[\r\n]+/, '');
  if (raw === '') return { kind: 'keepAlive' };

  const [, from, said = ''] = /^<([^ >]+)> (.*)$/s.exec(raw) ?? [];
  if (from) return { kind: 'chat', from: from as Nick, text: text.read(said) };

  const [, name, args = ''] = /^\$(\w{1,32}):?(?: (.*))?$/s.exec(raw) ?? [];
  if (!name) return { kind: 'malformed', name: 'command' };
  if (!Object.hasOwn(parsers, name)) return { kind: 'unknown', name: `$${name}` };
  const fields = parsers[name as keyof DollarCommands](args, text);
  return fields ? ({ kind: name, ...fields } as Command) : { kind: 'malformed', name: `$${name}` };
}
