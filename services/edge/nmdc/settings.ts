import { encodingSetting, roomSetting, tlsSetting } from '@partyline/edge-kit';
import { setting, type Values } from '@partyline/runtime';

export const settings = {
  port: setting.port(4111, 'TCP port of the hub. Clients assume 411, which needs privileges'),
  tls: tlsSetting,
  room: roomSetting,
  encoding: encodingSetting('utf-8'),
  owner: setting.text('', 'A mail address that hub lists are given'),
  failOver: setting.list('Other addresses of this hub, which clients try when it is down'),
  searchesPerMinute: setting.integer(12, 'Searches by one user'),
  connectsPerMinute: setting.integer(120, 'Connection requests by one user'),
  library: setting.toggle(true, 'Whether the file library is a user on the hub'),
  libraryPort: setting.port(4112, 'TCP port on which passive clients reach the library, with TLS or without'),
  librarySlots: setting.integer(20, 'Users who may download from the library at once, through one process'),
  libraryIdleSeconds: setting.seconds(120, 'How long a connection to the library may stand still', 0.1),
};

export type Settings = Values<typeof settings>;
