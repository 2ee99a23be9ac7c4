import { setting, type Values } from '@partyline/runtime';

export const settings = {
  bytesPerUser: setting.integer(16 * 1024 * 1024, "Room for one user's profile, avatars, bookmarks and keys"),
  shelvesPerUser: setting.integer(500, 'Collections, such as PEP nodes, that one user may keep there', { max: 10_000 }),
};

export type Settings = Values<typeof settings>;
