import { encodingSetting, roomSetting, tlsSetting } from '@partyline/edge-kit';
import { setting, type Values } from '@partyline/runtime';

export const settings = {
  port: setting.port(4111, 'TCP port of the hub. Clients assume 411, which needs privileges'),
  tls: tlsSetting,
  room: roomSetting,
  encoding: encodingSetting('utf-8'),
};

export type Settings = Values<typeof settings>;
