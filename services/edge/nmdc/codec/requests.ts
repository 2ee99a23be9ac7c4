// The commands that a client sends to the hub.

import { type NoFields, type Parsers, parseCommand, rawOf, type Tagged, type Unreadable } from './command.ts';
import { type ClientInfo, parseInfo } from './my-info.ts';
import { parseQuery, parseResult, type Query } from './search.ts';
import type { Nick, WireText } from './text.ts';

/** An active search has a port, and a passive one a nick. The address that the client claims is never read. */
type Search = { query: Query } & ({ port: number } | { from: Nick });

/** An active client's offer, in `$ConnectToMe`, to take a connection on one of its ports. */
export interface Invitation {
  port: number;
  tls: boolean;
  /** COMPAT: passive EiskaltDC++ clients reach each other through NAT with a request, `N`, and its reply, `R`. */
  traversal?: 'N' | 'R';
}

type ConnectToMe = Invitation & { to: Nick; from?: Nick };

/**
 * The fields of each command, by its name on the wire. The nick that a command claims as its sender is always called
 * `from`, so that the dispatcher can check it.
 */
interface DollarCommands {
  Supports: { features: string[] };
  Key: { key: string };
  ValidateNick: { nick: Nick };
  MyPass: { password: string };
  Version: NoFields;
  MyINFO: { from: Nick; info: ClientInfo };
  NickChange: { from: Nick; nick: Nick };
  GetNickList: NoFields;
  GetINFO: { about: Nick; from: Nick };
  UserIP: { nicks: Nick[] };
  BotINFO: NoFields;
  To: { to: Nick; from: Nick; text: string };
  MCTo: { to: Nick; from: Nick; text: string };
  Search: Search;
  MultiSearch: Search;
  SR: { from: Nick; result: string; to: Nick };
  ConnectToMe: ConnectToMe;
  MultiConnectToMe: ConnectToMe;
  RevConnectToMe: { from: Nick; to: Nick };
  Kick: { victim: Nick };
  Close: { victim: Nick };
  OpForceMove: { victim: Nick; address: string; reason: string };
  SetTopic: { text: string };
  Ping: NoFields;
  Error: NoFields;
  Failed: NoFields;
  Quit: NoFields;
}

export interface Commands extends DollarCommands {
  chat: { from: Nick; text: string };
  keepAlive: NoFields;
}

export type Command<Kind extends keyof Commands = keyof Commands> = Tagged<Commands, Kind>;
export type Request = Command | Unreadable;

const isPort = (digits: string | undefined): boolean => Number(digits) >= 1 && Number(digits) <= 65_535;
const nothing = (): NoFields => ({});

function parseSearch(args: string, text: WireText): Search | undefined {
  const [, from, port, raw = ''] = /^(?:Hub:([^ ]+)|[^ ]*:(\d{1,5})) (.*)$/s.exec(args) ?? [];
  const query = parseQuery(raw, text);
  if (!query) return undefined;
  if (from) return { query, from: from as Nick };
  return isPort(port) ? { query, port: Number(port) } : undefined;
}

/** Parses `$ConnectToMe`, in which the sender's nick may be missing, come first, or come last in a NAT traversal. */
function parseConnectToMe(args: string): ConnectToMe | undefined {
  const [, first, to, port, traversal, tls, last] =
    /^(?:([^ ]+) )??([^ ]+) [^ ]*:(\d{1,5})([NR])?(S)?(?: ([^ ]+))?$/.exec(args) ?? [];
  if (!isPort(port)) return undefined;
  const from = (first ?? last) as Nick | undefined;
  const invitation = { port: Number(port), tls: tls === 'S', traversal: traversal as Invitation['traversal'] };
  return { to: to as Nick, ...invitation, ...(from && { from }) };
}

function twoNicks(args: string): [Nick, Nick] | [] {
  const nicks = args.split(' ');
  return nicks.length === 2 && nicks.every(Boolean) ? (nicks as [Nick, Nick]) : [];
}

const parsers: Parsers<DollarCommands> = {
  // COMPAT: EiskaltDC++ ends the list with a space.
  Supports: (args) => ({ features: args.split(' ').filter(Boolean) }),
  Key: (key) => ({ key }),
  ValidateNick: (nick) => ({ nick: nick as Nick }),
  MyPass: (args, text) => ({ password: text.read(args) }),
  Version: nothing,
  MyINFO(args, text) {
    const [, from, rest = ''] = /^\$ALL ([^ ]+) (.*)$/s.exec(args) ?? [];
    const info = parseInfo(rest, text);
    return info && { from: from as Nick, info };
  },
  NickChange(args) {
    const [from, nick] = twoNicks(args);
    return from && nick && { from, nick };
  },
  GetNickList: nothing,
  GetINFO(args) {
    const [about, from] = twoNicks(args);
    return about && from && { about, from };
  },
  UserIP: (args) => ({ nicks: args.split('$$').filter(Boolean) as Nick[] }),
  BotINFO: nothing,
  To(args, text) {
    const [, to, from, said = ''] = /^([^ ]+) From: ([^ ]+) \$<\2> (.*)$/s.exec(args) ?? [];
    return to ? { to: to as Nick, from: from as Nick, text: text.read(said) } : undefined;
  },
  MCTo(args, text) {
    const [, to, from, said = ''] = /^([^ ]+) \$([^ ]+) (.*)$/s.exec(args) ?? [];
    return to ? { to: to as Nick, from: from as Nick, text: text.read(said) } : undefined;
  },
  Search: parseSearch,
  MultiSearch: parseSearch,
  SR: parseResult,
  ConnectToMe: parseConnectToMe,
  MultiConnectToMe: parseConnectToMe,
  RevConnectToMe(args) {
    const [from, to] = twoNicks(args);
    return from && to && { from, to };
  },
  Kick: (victim) => ({ victim: victim as Nick }),
  Close: (victim) => ({ victim: victim as Nick }),
  OpForceMove(args, text) {
    const [, victim, address = '', reason = ''] =
      /^\$Who:([^$]+)\$Where:([^$\s]{1,255})\$Msg:(.{0,4096})$/s.exec(args) ?? [];
    return victim ? { victim: victim as Nick, address: text.read(address), reason: text.read(reason) } : undefined;
  },
  SetTopic: (args, text) => ({ text: text.read(args) }),
  Ping: nothing,
  Error: nothing,
  Failed: nothing,
  Quit: nothing,
};

export function parseRequest(frame: Buffer, text: WireText): Request {
  const raw = rawOf(frame);
  const [, from, said = ''] = /^<([^ >]+)> (.*)$/s.exec(raw) ?? [];
  return from ? { kind: 'chat', from: from as Nick, text: text.read(said) } : parseCommand(raw, parsers, text);
}
