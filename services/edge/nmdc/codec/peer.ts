// The client-to-client protocol, as far as the uploading side needs it.

import { utf8 } from '@partyline/edge-kit';
import { type NoFields, type Parsers, parseCommand, rawOf, type Tagged, type Unreadable } from './command.ts';
import { keyFor, LOCK } from './lock.ts';
import type { Nick, WireText } from './text.ts';

export interface FileRequest {
  /** `tthl` asks for the leaves of a file's hash tree, and `list` for one folder of the file list. */
  type: 'file' | 'tthl' | 'list';
  ref: { tth: string } | { path: string[] } | 'file list';
  start: number;
  /** The number of bytes wanted. Without it, the request runs to the end. */
  length?: number;
}

interface DollarCommands {
  MyNick: { nick: Nick };
  Lock: { lock: string };
  Supports: NoFields;
  Direction: { downloads: boolean };
  Key: { key: string };
  /** `subject` holds the type and the identifier as they were sent, because the answer repeats them. */
  ADCGET: FileRequest & { subject: string };
  UGetBlock: FileRequest;
  Get: FileRequest;
  Send: NoFields;
}

export type PeerCommand<Kind extends keyof DollarCommands> = Tagged<DollarCommands, Kind>;
export type PeerRequest = Tagged<DollarCommands> | { kind: 'keepAlive' } | Unreadable;

export type PeerReply =
  | { kind: 'greeting'; nick: Nick; hubAddress?: string }
  | { kind: 'negotiation'; features: readonly string[]; lock: string }
  | { kind: 'ADCSND'; subject: string; start: number; length: number }
  | { kind: 'Sending' | 'FileLength'; length: number }
  | { kind: 'MaxedOut' }
  | { kind: 'Error' | 'Failed'; text: string };

const fromUtf8 = (raw: string): string => utf8.decode(Buffer.from(raw, 'latin1'));

function refTo(name: string): FileRequest['ref'] {
  if (name === 'files.xml.bz2') return 'file list';
  const [, tth] = /^TTH\/([A-Z2-7]{39})$/.exec(name) ?? [];
  return tth ? { tth } : { path: name.split(/[/\\]/).filter(Boolean) };
}

function range(start = '', length = '-1'): Pick<FileRequest, 'start' | 'length'> {
  return { start: Number(start), length: length === '-1' ? undefined : Number(length) };
}

const parsers: Parsers<DollarCommands> = {
  MyNick: (nick) => ({ nick: nick as Nick }),
  Lock(args) {
    const [lock] = /^[^ ]{3,1024}(?= |$)/.exec(args) ?? [];
    return lock ? { lock } : undefined;
  },
  Supports: () => ({}),
  Direction: (args) => ({ downloads: args.startsWith('Download') }),
  Key: (key) => ({ key }),
  ADCGET(args) {
    const [, subject, type, name = '', start, length] =
      /^((file|tthl|list) ((?:\\.|[^\\ ])+)) (\d{1,15}) (-1|\d{1,15})(?: |$)/s.exec(args) ?? [];
    if (!subject) return undefined;
    // A space in a name is written `\ `, or `\s` as in ADC.
    const ref = refTo(fromUtf8(name).replace(/\\[ s]/g, ' '));
    return { subject, type: type as FileRequest['type'], ref, ...range(start, length) };
  },
  UGetBlock(args) {
    const [, start, length, name] = /^(\d{1,15}) (-1|\d{1,15}) (.+)$/s.exec(args) ?? [];
    return name ? { type: 'file', ref: refTo(fromUtf8(name)), ...range(start, length) } : undefined;
  },
  Get(args, text) {
    const [, name, firstByte] = /^(.+)\$([1-9]\d{0,14})$/s.exec(args) ?? [];
    return name ? { type: 'file', ref: refTo(text.read(name)), start: Number(firstByte) - 1 } : undefined;
  },
  Send: () => ({}),
};

export function parsePeerRequest(frame: Buffer, text: WireText): PeerRequest {
  return parseCommand(rawOf(frame), parsers, text);
}

/** Returns the reply as a raw string, without its last pipe. */
export function formatPeerReply(reply: PeerReply, text: WireText): string {
  switch (reply.kind) {
    case 'greeting':
      return `$MyNick ${reply.nick}|$Lock ${LOCK} Pk=Partyline${reply.hubAddress ? `Ref=${reply.hubAddress}` : ''}`;
    case 'negotiation':
      // The number in `$Direction` breaks a tie when both sides want to download, so any will do here.
      return `$Supports ${reply.features.join(' ')}|$Direction Upload 1|$Key ${keyFor(reply.lock)}`;
    case 'ADCSND':
      return `$ADCSND ${reply.subject} ${reply.start} ${reply.length}`;
    case 'Sending':
    case 'FileLength':
      return `$${reply.kind} ${reply.length}`;
    case 'MaxedOut':
      return '$MaxedOut';
    case 'Error':
    case 'Failed':
      return `$${reply.kind} ${text.writeLine(reply.text)}`;
  }
}
