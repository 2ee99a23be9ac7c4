// The fields of a login, and of the answers that send a client on to its next connection.

import { malformed, utf8 } from '@partyline/edge-kit';
import { MAX_NAME_BYTES } from '@partyline/model';
import type { Tlvs } from './tlv.ts';

export const LoginTag = {
  name: 0x01,
  roastedPassword: 0x02,
  address: 0x05,
  cookie: 0x06,
  family: 0x0d,
  digest: 0x25,
  securId: 0x4b,
  strongLogin: 0x5a,
} as const;

const ROAST = Buffer.from('f32681c43986db9271a3b9e6537a957c', 'hex');

export function loginName(tlvs: Tlvs): string {
  const name = tlvs.get(LoginTag.name);
  if (!name || name.length > MAX_NAME_BYTES) throw malformed('A login needs a screen name');
  return utf8.decode(name);
}

/** Recovers a "roasted" password, which is one that the client has XORed with a fixed key. */
export function unroast(roasted: Buffer): Buffer {
  return Buffer.from(roasted.map((byte, index) => byte ^ ROAST.readUInt8(index % ROAST.length)));
}
