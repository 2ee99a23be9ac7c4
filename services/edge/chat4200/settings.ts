import { encodingSetting, roomSetting, tlsSetting } from '@partyline/edge-kit';
import { setting, type Values } from '@partyline/runtime';

export const settings = {
  port: setting.port(4200, 'TCP port'),
  tls: tlsSetting,
  room: roomSetting,
  encoding: encodingSetting('utf-8'),
  frameGapMs: setting.integer(30, 'Pause between frames to a client of the text form', { min: 0, max: 1000 }),
};

export type Settings = Values<typeof settings>;
