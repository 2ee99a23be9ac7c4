import { setting, type Values } from '@partyline/runtime';

export const settings = {
  accountMib: setting.number(32, "What one account's articles and board posts may take. Operators have no quota"),
  guestMib: setting.number(2, 'The same for all guests from one address together'),
};

export type Settings = Values<typeof settings>;
