// What a user may do, on every protocol. A role gives a set of rights; an account's own list replaces it.

import { FILE_RIGHTS, type FileRight } from './files.ts';
import type { User, UserRole } from './people.ts';
import { Refusal } from './refusal.ts';

/** The least role that has each right, and words that complete "You may not ...". Files have a table of their own. */
const GENERAL_RIGHTS = {
  readChat: ['guest', 'read chat'],
  sendChat: ['guest', 'speak in chat'],
  openChat: ['guest', 'open a room or private chat'],
  closeChat: ['guest', 'close a room'],
  showInList: ['guest', 'appear in the user list'],
  sendMessages: ['guest', 'send private messages'],
  seeUserInfo: ['guest', 'ask about other users'],
  useAnyName: ['guest', 'choose your name'],
  // Each of these two counts only beside the same right for files.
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

/** A role's file rights are settings of the files service, which checks those itself. */
export function may({ role, rights }: Pick<User, 'role' | 'rights'>, right: GeneralRight): boolean {
  return rights ? rights.includes(right) : RANK[role] >= RANK[GENERAL_RIGHTS[right][0]];
}

export function requireRight(user: Pick<User, 'role' | 'rights'>, right: GeneralRight): void {
  if (!may(user, right)) throw new Refusal('forbidden', `You may not ${GENERAL_RIGHTS[right][1]}`);
}

export function generalRightsOf(role: UserRole): GeneralRight[] {
  return generalRights.filter((right) => may({ role }, right));
}
