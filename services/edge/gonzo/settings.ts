import { roomSetting } from '@partyline/edge-kit';
import { setting, type Values } from '@partyline/runtime';

export const settings = {
  port: setting.port(42_069, 'UDP port, ours and that of every peer'),
  secretPort: setting.port(42_070, 'TCP port for secret conversations, ours and that of every peer'),
  room: roomSetting,
  broadcast: setting.toggle(false, 'Whether to look for peers by broadcast. It needs `host: 0.0.0.0`'),
  relay: setting.toggle(false, "Whether peers are sent each other's messages, for peers that cannot see each other"),
  askSeconds: setting.seconds(5, 'Time between asking who is there'),
  expirySeconds: setting.seconds(12, 'How long a peer stays without answering'),
  frameGapMs: setting.integer(50, 'Pause between the frames of a secret conversation', { min: 0, max: 1000 }),
};

export type Settings = Values<typeof settings>;
