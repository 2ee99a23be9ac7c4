import { encodingSetting, roomSetting, tlsSetting } from '@partyline/edge-kit';
import { setting, type Values } from '@partyline/runtime';

export const settings = {
  port: setting.port(12_345, 'TCP port'),
  tls: tlsSetting,
  room: { ...roomSetting, meaning: 'The room that it calls `DefaultChatroom`. It is made if need be' },
  encoding: encodingSetting('utf-8'),
};

export type Settings = Values<typeof settings>;
