import { encodingSetting, roomSetting, tlsSetting } from '@partyline/edge-kit';
import { setting, type Values } from '@partyline/runtime';

export const settings = {
  port: setting.port(1030, 'TCP port'),
  tls: tlsSetting,
  room: roomSetting,
  encoding: encodingSetting('utf-8'),
  pingSeconds: setting.number(5, 'Time between pings. Later versions of the original client need 1', {
    min: 0.01,
    max: 86_400,
  }),
  timeoutSeconds: setting.number(15, 'How long a ping may go unanswered', { min: 0.01, max: 86_400 }),
};

export type Settings = Values<typeof settings>;
