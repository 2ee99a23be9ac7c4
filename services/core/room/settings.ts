import { setting, type Values } from '@partyline/runtime';

export const settings = {
  persistentPerUser: setting.integer(
    100,
    "Rooms that one account, or one address's guests, may make persistent. Operators have no limit",
    { min: 0 },
  ),
  total: setting.integer(20_000, 'Rooms on the server. Guests make none once half are there. Operators have no limit'),
  unusedDays: setting.number(30, 'How long a room that a user made persistent stays with no owner and no visitor'),
};

export type Settings = Values<typeof settings>;
