import { setting, type Values } from '@partyline/runtime';

export const settings = {
  persistentPerUser: setting.integer(100, 'Rooms that one user may make persistent. Operators have no limit', {
    min: 0,
  }),
};

export type Settings = Values<typeof settings>;
