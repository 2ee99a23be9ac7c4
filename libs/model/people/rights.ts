// What a user may do, on every protocol. A role gives a set of rights; an account's own list replaces it.

import { Refusal } from '../refusal.ts';

export type UserRole = 'guest' | 'member' | 'operator';

/** The files service checks these itself, because its settings say which of them each role has. */
export const FILE_RIGHTS = [
  'list',
  'download',
  /** This allows uploads into upload folders and drop boxes only. */
  'upload',
  'uploadAnywhere',
  'viewDropBoxes',
  'createFolder',
  'makeAlias',
  'commentFile',
  'commentFolder',
  'renameFile',
  'renameFolder',
  'moveFile',
  'moveFolder',
  'deleteFile',
  'deleteFolder',
  /** This allows sending a file to another user. */
  'attach',
] as const;

export type FileRight = (typeof FILE_RIGHTS)[number];

/** Gives, for each right, the lowest role that has it and the words that complete "You may not ...". */
const GENERAL_RIGHTS = {
  readChat: ['guest', 'read chat'],
  sendChat: ['guest', 'speak in chat'],
  openChat: ['guest', 'open a room or private chat'],
  closeChat: ['guest', 'close a room'],
  showInList: ['guest', 'appear in the user list'],
  sendMessages: ['guest', 'send private messages'],
  seeUserInfo: ['guest', 'ask about other users'],
  useAnyName: ['guest', 'choose your name'],
  // Each of the next two rights counts only together with the same right for files.
  downloadFolder: ['guest', 'download folders'],
  uploadFolder: ['guest', 'upload folders'],
  readNews: ['guest', 'read news'],
  postNews: ['guest', 'post news'],
  deleteArticle: ['operator', 'delete articles'],
  createCategory: ['operator', 'create news categories'],
  deleteCategory: ['operator', 'delete news categories'],
  createBundle: ['operator', 'create news bundles'],
  deleteBundle: ['operator', 'delete news bundles'],
  changeOwnPassword: ['member', 'change your password'],
  readAccounts: ['operator', 'look at accounts'],
  createAccount: ['operator', 'create accounts'],
  changeAccount: ['operator', 'change accounts'],
  deleteAccount: ['operator', 'delete accounts'],
  kick: ['operator', 'disconnect users'],
  cannotBeKicked: ['operator', 'stay when you are kicked'],
  broadcast: ['operator', 'broadcast'],
  skipAgreement: ['operator', 'skip the agreement'],
} as const satisfies Record<string, [UserRole, string]>;

const RANK: Record<UserRole, number> = { guest: 0, member: 1, operator: 2 };

export type GeneralRight = keyof typeof GENERAL_RIGHTS;
export type Right = GeneralRight | FileRight;

const generalRights = Object.keys(GENERAL_RIGHTS) as GeneralRight[];
export const RIGHTS: readonly Right[] = [...generalRights, ...FILE_RIGHTS];

/** The part of a user that decides what they may do. */
export interface RightsHolder {
  role: UserRole;
  /** These replace the rights of the role. A signed-in user carries them; one who was only looked up does not. */
  rights?: Right[];
}

export function may({ role, rights }: RightsHolder, right: GeneralRight): boolean {
  return rights ? rights.includes(right) : RANK[role] >= RANK[GENERAL_RIGHTS[right][0]];
}

export function requireRight(user: RightsHolder, right: GeneralRight): void {
  if (!may(user, right)) throw new Refusal('forbidden', `You may not ${GENERAL_RIGHTS[right][1]}`);
}

export function generalRightsOf(role: UserRole): GeneralRight[] {
  return generalRights.filter((right) => may({ role }, right));
}
