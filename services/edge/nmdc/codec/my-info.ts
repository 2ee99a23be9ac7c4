// What follows the nick in `$MyINFO`: description and tag, mode, connection and status flag, mail, share size.

import type { WireText } from './text.ts';

const FIELDS = /^([^$]*)\$[^$]?\$([^$]*)\$[^$]*\$[^$]*\$$/;
const NORMAL = 0x01;
const AWAY = 0x02;

export interface ClientInfo {
  /** COMPAT: EiskaltDC++ chooses TLS for transfers by a bit of the flag, so the bytes pass on as they came. */
  bytes: Buffer;
  description: string;
  away: boolean;
}

export type Info = Pick<ClientInfo, 'bytes'> | { description: string; connection: string; away: boolean };

export function parseInfo(raw: string, text: WireText): ClientInfo | undefined {
  const [, about, connection] = FIELDS.exec(raw) ?? [];
  if (about === undefined || connection === undefined) return undefined;
  const tagStart = about.endsWith('>') ? about.lastIndexOf('<') : -1;
  return {
    bytes: Buffer.from(raw, 'latin1'),
    description: text.read(tagStart < 0 ? about : about.slice(0, tagStart)).trim(),
    away: (connection.charCodeAt(connection.length - 1) & AWAY) !== 0,
  };
}

export function formatInfo(info: Info, text: WireText): string {
  if ('bytes' in info) return info.bytes.toString('latin1');
  const flag = String.fromCharCode(info.away ? NORMAL | AWAY : NORMAL);
  return `${text.writeLine(info.description)}$ $${text.writeLine(info.connection)}${flag}$$0$`;
}
