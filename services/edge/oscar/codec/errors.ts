import { u16 } from '@partyline/edge-kit';
import type { Refusal, RefusalCode } from '@partyline/model';
import { encodeTlvs } from './tlv.ts';

export const ERROR_SUBTYPE = 1;

const REQUEST_DENIED = 0x0d;
const REQUEST_ERRORS: Partial<Record<RefusalCode, number>> = {
  'rate-limited': 0x02,
  'not-found': 0x04,
  unreachable: 0x04,
  unavailable: 0x05,
  unsupported: 0x08,
  'too-large': 0x0a,
  malformed: 0x0e,
};

const SERVICE_DOWN = 0x02;
const LOGIN_ERRORS: Partial<Record<RefusalCode, number>> = {
  'bad-credentials': 0x05,
  banned: 0x11,
  'rate-limited': 0x18,
  // Clients explain this code by telling the user that the client is too old.
  unsupported: 0x1c,
};

const Tag = { name: 0x01, loginError: 0x08, disconnectReason: 0x09 } as const;
const SIGNED_ON_ELSEWHERE = 1;

export function encodeRequestError({ code }: Refusal): Buffer {
  return u16(REQUEST_ERRORS[code] ?? REQUEST_DENIED);
}

export function encodeLoginError({ code }: Refusal, name: string | undefined): Buffer {
  return encodeTlvs([
    [Tag.name, name],
    [Tag.loginError, LOGIN_ERRORS[code] ?? SERVICE_DOWN],
  ]);
}

export function encodeGoodbye({ code }: Refusal): Buffer {
  return encodeTlvs([[Tag.disconnectReason, code === 'conflict' ? SIGNED_ON_ELSEWHERE : undefined]]);
}
