import { formatInfo, type Info } from './my-info.ts';
import type { Invitation } from './requests.ts';
import { type Find, formatFind } from './search.ts';
import type { Nick, WireText } from './text.ts';

const MENUS = { hub: 1, user: 2, search: 4, fileList: 8 };
const EVERY_MENU = 15;

export interface MenuItem {
  title: string;
  menus: (keyof typeof MENUS)[];
  /** With the client's placeholders, such as `%[nick]`. */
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
  /** Without an item, it erases all. */
  | { kind: 'UserCommand'; item?: MenuItem }
  | { kind: 'chat'; from: Nick; text: string }
  | { kind: 'To' | 'MCTo'; to: Nick; from: Nick; text: string }
  /** Without an endpoint, it is passive. */
  | { kind: 'Search'; from: Nick; endpoint?: string; query: string }
  | { kind: 'SR'; from: Nick; result: string | Find; hubAddress: string }
  | ({ kind: 'ConnectToMe'; to: Nick; from: Nick; endpoint: string } & Omit<Invitation, 'port'>)
  | { kind: 'RevConnectToMe'; to: Nick; from: Nick };

/** A raw string, without the pipe that ends it. */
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
      const result = typeof reply.result === 'string' ? reply.result : formatFind(reply.result, text);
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

/** The zeros are for rules that this hub does not have: least share, least slots and most hubs. */
function formatHubInfo({ name, address, description, maxUsers, owner }: HubInfo, text: WireText): string {
  const fields = [name, address, description, maxUsers ?? 0, 0, 0, 0, 'Partyline', owner];
  return fields.map((field) => text.writeLine(String(field))).join('$');
}

/** Type 2 runs once for each nick, however many of that user's files are selected. */
function formatMenuItem({ title, menus, commands }: MenuItem, text: WireText): string {
  const context = menus.reduce((sum, menu) => sum + MENUS[menu], 0);
  return `${commands.includes('%[nick]') ? 2 : 1} ${context} ${text.writeLine(title)}$${text.writeLine(commands)}`;
}
