import type { UserRole } from '@partyline/model';

const BITS = {
  readChat: [9],
  sendChat: [10],
  showInList: [13],
  // COMPAT: the specification has it at 19, and clients made for Mobius look at 40.
  sendMessages: [19, 40],
  useAnyName: [26],
} as const;

export type Privilege = keyof typeof BITS;

const EVERYONE: Privilege[] = ['readChat', 'sendChat', 'showInList', 'sendMessages'];

export const PRIVILEGES_BY_ROLE: Record<UserRole, ReadonlySet<Privilege>> = {
  guest: new Set([...EVERYONE, 'useAnyName']),
  member: new Set(EVERYONE),
  operator: new Set(EVERYONE),
};

/** Bit 0 is the highest of the first byte. */
export function accessBitmap(privileges: ReadonlySet<Privilege>): Buffer {
  const bitmap = Buffer.alloc(8);
  const bits = [...privileges].flatMap((privilege) => BITS[privilege]);
  bitmap.writeBigUInt64BE(bits.reduce((sum, bit) => sum | (1n << BigInt(63 - bit)), 0n));
  return bitmap;
}
