// The fields that follow the nick in `$MyINFO`: description and tag, mode, connection and status flag, mail address,
// and share size.

import type { WireText } from './text.ts';

const FIELDS = /^([^$]*)\$[^$]?\$([^$]*)\$[^$]*\$[^$]*\$$/;
const FLAG = /[^$](?=\$[^$]*\$[^$]*\$$)/;
const NORMAL = 0x01;
const AWAY = 0x02;
const TLS = 0x10;
const FAMILIES = { 4: 0x40, 6: 0x80 };

export type Family = keyof typeof FAMILIES;

export interface ClientInfo {
  /** COMPAT: EiskaltDC++ chooses TLS for transfers by a bit of the flag, so these bytes are passed on unchanged. */
  bytes: Buffer;
  description: string;
  away: boolean;
  tls: boolean;
}

interface GeneratedInfo {
  description: string;
  connection: string;
  away: boolean;
  share?: { bytes: number; slots: number };
}

/**
 * The fields to send: a client's own bytes, or ones that the hub generates. `family` is set for readers with `IP64`,
 * which look for it in the flag.
 */
export type Info = (Pick<ClientInfo, 'bytes'> | GeneratedInfo) & { family?: Family };

export function parseInfo(raw: string, text: WireText): ClientInfo | undefined {
  const [, about, connection] = FIELDS.exec(raw) ?? [];
  if (about === undefined || connection === undefined) return undefined;
  const tagStart = about.endsWith('>') ? about.lastIndexOf('<') : -1;
  const flag = connection.charCodeAt(connection.length - 1);
  return {
    bytes: Buffer.from(raw, 'latin1'),
    description: text.read(tagStart < 0 ? about : about.slice(0, tagStart)).trim(),
    away: (flag & AWAY) !== 0,
    tls: (flag & TLS) !== 0,
  };
}

export function formatInfo(info: Info, text: WireText): string {
  const raw = 'bytes' in info ? info.bytes.toString('latin1') : formatGeneratedInfo(info, text);
  const { family } = info;
  if (!family) return raw;
  // `NORMAL` sets the lowest bit, so that the new flag can be neither a dollar sign nor a pipe.
  return raw.replace(FLAG, (flag) => String.fromCharCode((flag.charCodeAt(0) & 0x3f) | FAMILIES[family] | NORMAL));
}

function formatGeneratedInfo({ description, connection, away, share }: GeneratedInfo, text: WireText): string {
  const tag = share ? `<Partyline V:1,M:A,H:1/0/0,S:${share.slots}>` : '';
  const flag = String.fromCharCode(NORMAL | (away ? AWAY : 0) | (share ? TLS : 0));
  return `${text.writeLine(description)}${tag}$ $${text.writeLine(connection)}${flag}$$${share?.bytes ?? 0}$`;
}
