import { setting, type Values } from '@partyline/runtime';

export const settings = {
  servers: setting.integer(10_000, "The most servers in one protocol's directory", { max: 65_535 }),
  serversPerAddress: setting.integer(64, 'The most servers that one address may list there'),
};

export type Settings = Values<typeof settings>;
