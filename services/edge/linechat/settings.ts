import { encodingSetting, roomSetting, tlsSetting } from '@partyline/edge-kit';
import { setting, type Values } from '@partyline/runtime';

export const settings = {
  port: setting.port(2323, 'TCP port'),
  tls: tlsSetting,
  room: roomSetting,
  encoding: encodingSetting('utf-8'),
  greeting: setting.text('', 'Sent after the first successful `LOGIN`'),
  showSender: setting.toggle(
    true,
    "Begin the text of `PUB_MSG` with `name: `. `off` gives the specification's bare text",
  ),
  lenient: setting.toggle(false, 'Also accept unterminated lines and the command forms of two known clients'),
};

export type Settings = Values<typeof settings>;
