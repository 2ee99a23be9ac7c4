import { encodingSetting, roomSetting, tlsSetting } from '@partyline/edge-kit';
import { setting, type Values } from '@partyline/runtime';
import { parseTrackerAddress } from './tracker/codec.ts';

export const settings = {
  port: setting.port(5500, 'TCP port. Transfers use the next one, and HTTP tunnels the two after that'),
  tls: tlsSetting,
  tlsPort: setting.optional(setting.port(5600, 'A port for TLS beside the plain one. Transfers use the next'), 'none'),
  tunnel: setting.toggle(true, 'Whether the HTTP tunnels are served. They have no TLS, so `tls` closes them'),
  room: roomSetting,
  encoding: encodingSetting('macintosh'),
  idleSeconds: setting.number(300, 'How long a user must do nothing to show as away. 0 is never'),
  banMinutes: setting.number(30, 'How long a temporary ban lasts', { min: 0.1 }),
  downloads: setting.integer(100, "Downloads that one process's users may run at once. More wait in a queue"),
  downloadsPerUser: setting.integer(8, 'The same for one user'),
  tracker: setting.toggle(true, 'Whether the tracker is served'),
  trackerPort: setting.port(5498, "The tracker's list"),
  trackerUdpPort: setting.port(5499, 'Where servers register with the tracker'),
  trackerTunnelPort: setting.port(5497, "The tracker's list through an HTTP tunnel"),
  trackerPasswords: setting.list('With any, a server needs one of these, or a server account, to register'),
  trackers: setting.checked(
    setting.list('Outside trackers to register with, each as `[[login:]password@]host[:port]`'),
    'a list of trackers such as tracker.example:5499',
    (list) => list.every(parseTrackerAddress),
  ),
  publicPort: setting.optional(setting.integer(5500, 'The port that trackers are told', { max: 65_535 }), '`port`'),
  description: setting.text('', 'What trackers show below the name of this server'),
};

export type Settings = Values<typeof settings>;
