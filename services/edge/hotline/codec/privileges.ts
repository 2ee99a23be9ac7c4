// Translates between Hotline's privilege bits and the rights that all protocols share.

import type { AccountRole, Right } from '@partyline/model';

const BITS: Partial<Record<Right, number[]>> = {
  deleteFile: [0],
  upload: [1],
  download: [2],
  renameFile: [3],
  moveFile: [4],
  createFolder: [5],
  deleteFolder: [6],
  renameFolder: [7],
  moveFolder: [8],
  readChat: [9],
  sendChat: [10],
  openChat: [11],
  closeChat: [12],
  showInList: [13],
  createAccount: [14],
  deleteAccount: [15],
  readAccounts: [16],
  changeAccount: [17],
  changeOwnPassword: [18],
  // COMPAT: the specification has this right at bit 19, and clients made for Mobius look at bit 40.
  sendMessages: [19, 40],
  readNews: [20],
  postNews: [21],
  kick: [22],
  cannotBeKicked: [23],
  seeUserInfo: [24],
  uploadAnywhere: [25],
  useAnyName: [26],
  skipAgreement: [27],
  commentFile: [28],
  commentFolder: [29],
  viewDropBoxes: [30],
  makeAlias: [31],
  broadcast: [32],
  deleteArticle: [33],
  createCategory: [34],
  deleteCategory: [35],
  createBundle: [36],
  deleteBundle: [37],
  uploadFolder: [38],
  downloadFolder: [39],
};

const OPERATOR_RIGHTS: Right[] = ['kick', 'createAccount', 'changeAccount', 'deleteAccount'];

/** Returns an access bitmap with these bits set. Bit 0 is the highest bit of the first byte. */
export function bitmapOf(bits: number[]): Buffer {
  const bitmap = Buffer.alloc(8);
  bitmap.writeBigUInt64BE(bits.reduce((sum, bit) => sum | (1n << BigInt(63 - bit)), 0n));
  return bitmap;
}

export function accessBitmap(rights: readonly Right[]): Buffer {
  return bitmapOf(rights.flatMap((right) => BITS[right] ?? []));
}

/** Returns the rights that a bitmap gives to an account whose rights were `before`. */
export function rightsIn(bitmap: Buffer, before?: readonly Right[]): Right[] {
  const shown = accessBitmap(before ?? []);
  const isSet = (bytes: Buffer, bit: number): boolean => ((bytes[bit >> 3] ?? 0) & (0x80 >> (bit & 7))) !== 0;
  const rights = (Object.entries(BITS) as [Right, number[]][]).flatMap(([right, bits]) => {
    // An editor knows one of a right's two bits and hands the other back untouched, so a change to either counts.
    const changed = bits.find((bit) => isSet(bitmap, bit) !== isSet(shown, bit));
    return isSet(bitmap, changed ?? bits[0] ?? 0) ? [right] : [];
  });
  // The rights `list` and `attach` have no bits, so `list` is kept and `attach` follows `upload`.
  // COMPAT: `showInList` is kept too, because no server reads its bit 13, and so editors and Mobius leave it clear.
  const kept = (['list', 'showInList'] as const).filter((right) => before?.includes(right) ?? true);
  return [...new Set<Right>([...rights, ...kept, ...(rights.includes('upload') ? (['attach'] as const) : [])])];
}

/** Returns the role for these rights. Whoever may manage accounts and kick is an operator on other protocols too. */
export function roleWith(rights: readonly Right[]): AccountRole {
  return OPERATOR_RIGHTS.every((right) => rights.includes(right)) ? 'operator' : 'member';
}
