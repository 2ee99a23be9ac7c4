// The block that describes a person wherever one is named.

import { sized8, u16, u32 } from '@partyline/edge-kit';
import { screenName } from './names.ts';
import { encodeCountedTlvs, join } from './tlv.ts';

const Tag = { class: 0x01, signedOn: 0x03, idleMinutes: 0x04, capabilities: 0x0d } as const;
const Class = { member: 0x10, away: 0x20 } as const;
const NO_WARNINGS = u16(0);

export interface UserInfo {
  name: string;
  away?: boolean;
  signedOnAt?: number;
  idleMinutes?: number;
  /** The UUIDs, in hex, of the features that the person's client has. */
  capabilities?: string[];
}

/** Encodes a time in milliseconds as the protocol's 32-bit Unix time. */
export function seconds(time: number): Buffer {
  return u32(Math.floor(time / 1000));
}

export function encodeUserInfo({ name, away, signedOnAt, idleMinutes, capabilities }: UserInfo): Buffer {
  const tlvs = encodeCountedTlvs([
    [Tag.class, Class.member | (away ? Class.away : 0)],
    [Tag.signedOn, signedOnAt === undefined ? undefined : seconds(signedOnAt)],
    [Tag.idleMinutes, idleMinutes === undefined ? undefined : Math.min(idleMinutes, 0xffff)],
    [Tag.capabilities, capabilities?.length ? Buffer.from(capabilities.join(''), 'hex') : undefined],
  ]);
  return join(sized8(screenName(name)), NO_WARNINGS, tlvs);
}

/** COMPAT: AIM ignores a departure that has any TLV. */
export function encodeDeparture(name: string): Buffer {
  return join(sized8(screenName(name)), NO_WARNINGS, encodeCountedTlvs([]));
}
