import { encodingSetting, roomSetting, tlsSetting } from '@partyline/edge-kit';
import { setting, type Values } from '@partyline/runtime';

export const settings = {
  port: setting.port(5500, 'TCP port'),
  tls: tlsSetting,
  room: roomSetting,
  encoding: encodingSetting('macintosh'),
};

export type Settings = Values<typeof settings>;
