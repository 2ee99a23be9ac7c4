// The limits that a client asks for at sign-on, which OSCAR calls rights and rates. They only guide the client, since
// the server enforces its own.

import { u8, u16, u32 } from '@partyline/edge-kit';
import { encodeTlvs, type Field, join } from './tlv.ts';

export const MAX_PROFILE_LENGTH = 2048;
export const MAX_CAPABILITIES = 32;
export const MAX_MESSAGE_BYTES = 8000;

const MAX_ITEMS = 5000;
const ITEM_CLASSES = 21;
const ANY_WARNING_LEVEL = u16(999);
const MESSAGES_AND_TYPING = u32(0x0b);

/** Returns high values for limits that this server does not have. A client could take a missing limit for zero. */
const highLimits = (...tags: number[]): Field[] => tags.map((tag) => [tag, MAX_ITEMS]);

export const LOCATE_RIGHTS = encodeTlvs([[1, MAX_PROFILE_LENGTH], [2, MAX_CAPABILITIES], ...highLimits(3, 4, 5)]);
export const BUDDY_RIGHTS = encodeTlvs(highLimits(1, 2, 3, 4));
export const PRIVACY_RIGHTS = encodeTlvs(highLimits(1, 2, 3));
export const LIST_RIGHTS = encodeTlvs([
  [4, Buffer.alloc(2 * ITEM_CLASSES, u16(MAX_ITEMS))],
  ...highLimits(2, 3, 5, 6, 7, 0x0c),
]);
export const MESSAGE_LIMITS = join(
  u16(0),
  MESSAGES_AND_TYPING,
  u16(MAX_MESSAGE_BYTES),
  ANY_WARNING_LEVEL,
  ANY_WARNING_LEVEL,
  u32(0),
);

const CLASS_ID = u16(1);
const WINDOW = 80;
const RESTED_GAP_MS = 6000;
const NOT_LIMITED = u8(0);

/**
 * Encodes the rate limits as one class that covers all `types`. Each level is an average gap between a client's
 * commands, in milliseconds. In version 1 of the generic family, a class lacks the last two fields, a time and a state.
 */
export function encodeRates(types: number[], commandsPerSecond: number, version: number): Buffer {
  const limit = Math.ceil(1000 / commandsPerSecond);
  const [clear, alert, disconnect] = [limit + 2, limit + 1, 0];
  const levels = [WINDOW, clear, alert, limit, disconnect, RESTED_GAP_MS, RESTED_GAP_MS].map(u32);
  const state = version > 1 ? [u32(0), NOT_LIMITED] : [];
  return join(u16(1), CLASS_ID, ...levels, ...state, CLASS_ID, u16(types.length), ...types.map(u32));
}
