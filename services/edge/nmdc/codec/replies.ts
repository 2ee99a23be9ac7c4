import { formatInfo, type Info } from './my-info.ts';
import type { Nick, WireText } from './text.ts';

export type Reply =
  | { kind: 'Lock'; lock: string }
  | { kind: 'Supports'; features: readonly string[] }
  | { kind: 'GetPass' | 'BadPass' | 'HubIsFull' }
  | { kind: 'Hello' | 'LogedIn' | 'ValidateDenide' | 'Quit'; nick: Nick }
  | { kind: 'NickList' | 'OpList'; nicks: Nick[] }
  | { kind: 'MyINFO'; nick: Nick; info: Info }
  | { kind: 'HubName' | 'HubTopic'; text: string }
  | { kind: 'chat'; from: Nick; text: string }
  | { kind: 'To'; to: Nick; from: Nick; text: string };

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
      return `$${reply.kind} ${reply.nick}`;
    case 'NickList':
    case 'OpList':
      return reply.nicks.length > 0 ? `$${reply.kind} ${reply.nicks.join('$$')}$$` : `$${reply.kind}`;
    case 'MyINFO':
      return `$MyINFO $ALL ${reply.nick} ${formatInfo(reply.info, text)}`;
    case 'HubName':
    case 'HubTopic':
      return `$${reply.kind} ${text.writeLine(reply.text)}`;
    case 'chat':
      return `<${reply.from}> ${text.writeMessage(reply.text)}`;
    case 'To':
      return `$To: ${reply.to} From: ${reply.from} $<${reply.from}> ${text.writeMessage(reply.text)}`;
  }
}
