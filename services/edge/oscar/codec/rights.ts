// The limits that a client asks for at sign-on. They only guide it: the core services enforce their own.

import { u16, u32 } from '@partyline/edge-kit';
import { encodeTlvs, type Field, join } from './tlv.ts';

export const MAX_PROFILE_LENGTH = 2048;
export const MAX_CAPABILITIES = 32;
export const MAX_MESSAGE_BYTES = 8000;

const MAX_ITEMS = 5000;
const ITEM_CLASSES = 21;
const ANY_WARNING_LEVEL = u16(999);
const MESSAGES_AND_TYPING = u32(0x0b);

/** For limits that mean nothing here. They are sent all the same, lest a client take a missing one for zero. */
const ample = (...tags: number[]): Field[] => tags.map((tag) => [tag, MAX_ITEMS]);

export const LOCATE_RIGHTS = encodeTlvs([[1, MAX_PROFILE_LENGTH], [2, MAX_CAPABILITIES], ...ample(3, 4, 5)]);
export const BUDDY_RIGHTS = encodeTlvs(ample(1, 2, 3, 4));
export const PRIVACY_RIGHTS = encodeTlvs(ample(1, 2, 3));
export const LIST_RIGHTS = encodeTlvs([
  [4, Buffer.alloc(2 * ITEM_CLASSES, u16(MAX_ITEMS))],
  ...ample(2, 3, 5, 6, 7, 0x0c),
]);
export const MESSAGE_LIMITS = join(
  u16(0),
  MESSAGES_AND_TYPING,
  u16(MAX_MESSAGE_BYTES),
  ANY_WARNING_LEVEL,
  ANY_WARNING_LEVEL,
  u32(0),
);
