import { encodingSetting, roomSetting, tlsSetting } from '@partyline/edge-kit';
import { setting, type Values } from '@partyline/runtime';

export const settings = {
  port: setting.port(1030, 'TCP port'),
  tls: tlsSetting,
  room: roomSetting,
  encoding: encodingSetting('utf-8'),
  pingSeconds: setting.seconds(5, 'Time between pings. Later versions of the original client need 1'),
  timeoutSeconds: setting.seconds(15, 'How long a ping may go unanswered'),
};

export type Settings = Values<typeof settings>;
