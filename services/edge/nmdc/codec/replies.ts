// The commands that the hub sends to a client.

import { formatInfo, type Info } from './my-info.ts';
import type { Invitation } from './requests.ts';
import { formatResult, type SearchResult } from './search.ts';
import type { Nick, WireText } from './text.ts';

/** The extensions that the hub implements and announces in `$Supports`. */
export const FEATURES = [
  'NoHello',
  'NoGetINFO',
  'QuickList',
  'UserIP2',
  'BotList',
  'ZPipe0',
  'HubTopic',
  'UserCommand',
  'MCTo',
  'NickChange',
  'ClientNick',
  'BotINFO',
  'HubINFO',
  'FailOver',
  'ChatOnly',
  'TTHSearch',
  'IP64',
  'TLS',
] as const;
export type Feature = (typeof FEATURES)[number];

const MENUS = { hub: 1, user: 2, search: 4, fileList: 8 };
const EVERY_MENU = 15;

export interface MenuItem {
  title: string;
  menus: (keyof typeof MENUS)[];
  /** What the client sends when the item is chosen, after filling in placeholders such as `%[nick]`. */
  commands: string;
}

export interface HubInfo {
  name: string;
  address: string;
  description: string;
  maxUsers: number | null;
  owner: string;
}

export type Reply =
  | { kind: 'Lock'; lock: string }
  | { kind: 'Supports'; features: readonly string[] }
  | { kind: 'GetPass' | 'BadPass' | 'HubIsFull' }
  | { kind: 'Hello' | 'LogedIn' | 'ValidateDenide' | 'Quit' | 'ClientNick'; nick: Nick }
  | { kind: 'NickList' | 'OpList' | 'BotList'; nicks: Nick[] }
  | { kind: 'MyINFO'; nick: Nick; info: Info }
  | { kind: 'UserIP'; users: { nick: Nick; address: string }[] }
  | { kind: 'HubName' | 'HubTopic' | 'ForceMove'; text: string }
  | { kind: 'HubINFO'; hub: HubInfo }
  | { kind: 'FailOver'; addresses: readonly string[] }
  /** Without an item, the command erases all items that the hub has added to the menus. */
  | { kind: 'UserCommand'; item?: MenuItem }
  | { kind: 'chat'; from: Nick; text: string }
  | { kind: 'To' | 'MCTo'; to: Nick; from: Nick; text: string }
  /** Without an endpoint, the search is passive: its results go through the hub. */
  | { kind: 'Search'; from: Nick; endpoint?: string; query: string }
  | { kind: 'SR'; from: Nick; result: string | SearchResult; hubAddress: string }
  | ({ kind: 'ConnectToMe'; to: Nick; from: Nick; endpoint: string } & Omit<Invitation, 'port'>)
  | { kind: 'RevConnectToMe'; to: Nick; from: Nick };

/** Returns the reply as a raw string, without the pipe that ends it. */
export function formatReply(reply: Reply, text: WireText): string {
  switch (reply.kind) {
    case 'Lock':
      return `$Lock ${reply.lock} Pk=Partyline`;
    case 'Supports':
      return `$Supports ${reply.features.join(' ')}`;
    case 'GetPass':
    case 'BadPass':
    case 'HubIsFull':
      return `$${reply.kind}`;
    case 'Hello':
    case 'LogedIn':
    case 'ValidateDenide':
    case 'Quit':
    case 'ClientNick':
      return `$${reply.kind} ${reply.nick}`;
    case 'NickList':
    case 'OpList':
    case 'BotList':
      return reply.nicks.length > 0 ? `$${reply.kind} ${reply.nicks.join('$$')}$$` : `$${reply.kind}`;
    case 'MyINFO':
      return `$MyINFO $ALL ${reply.nick} ${formatInfo(reply.info, text)}`;
    case 'UserIP':
      return `$UserIP ${reply.users.map(({ nick, address }) => `${nick} ${address}`).join('$$')}`;
    case 'HubName':
    case 'HubTopic':
    case 'ForceMove':
      return `$${reply.kind} ${text.writeLine(reply.text)}`;
    case 'HubINFO':
      return `$HubINFO ${formatHubInfo(reply.hub, text)}`;
    case 'FailOver':
      return `$FailOver ${text.writeLine(reply.addresses.join(','))}`.trimEnd();
    case 'UserCommand':
      return `$UserCommand ${reply.item ? formatMenuItem(reply.item, text) : `255 ${EVERY_MENU}`}`;
    case 'chat':
      return `<${reply.from}> ${text.writeMessage(reply.text)}`;
    case 'To':
      return `$To: ${reply.to} From: ${reply.from} $<${reply.from}> ${text.writeMessage(reply.text)}`;
    case 'MCTo':
      return `$MCTo: ${reply.to} $${reply.from} ${text.writeMessage(reply.text)}`;
    case 'Search':
      return `$Search ${reply.endpoint ?? `Hub:${reply.from}`} ${reply.query}`;
    case 'SR': {
      const result = typeof reply.result === 'string' ? reply.result : formatResult(reply.result, text);
      return `$SR ${reply.from} ${result} (${reply.hubAddress})`;
    }
    case 'ConnectToMe': {
      const { to, from, endpoint, traversal = '', tls } = reply;
      return `$ConnectToMe ${to} ${endpoint}${traversal}${tls ? 'S' : ''}${traversal === 'N' ? ` ${from}` : ''}`;
    }
    case 'RevConnectToMe':
      return `$RevConnectToMe ${reply.from} ${reply.to}`;
  }
}

/** The three zeros stand for rules that this hub does not have: minimum share, minimum slots and maximum hubs. */
function formatHubInfo({ name, address, description, maxUsers, owner }: HubInfo, text: WireText): string {
  const fields = [name, address, description, maxUsers ?? 0, 0, 0, 0, 'Partyline', owner];
  return fields.map((field) => text.writeLine(String(field))).join('$');
}

/** An item that names a nick has type 2, which runs once per user, however many of their files are selected. */
function formatMenuItem({ title, menus, commands }: MenuItem, text: WireText): string {
  const context = menus.reduce((sum, menu) => sum + MENUS[menu], 0);
  return `${commands.includes('%[nick]') ? 2 : 1} ${context} ${text.writeLine(title)}$${text.writeLine(commands)}`;
}
