import { roomSetting, tlsSetting } from '@partyline/edge-kit';
import { setting, type Values } from '@partyline/runtime';

export const NAME_SERVER_PORT = 1337;

/** Parses `host` or `host:port`. Returns undefined if the text is neither. */
export function parseNameServer(text: string): { host: string; port: number } | undefined {
  const [, host, digits] = /^([\w.-]+)(?::(\d{1,5}))?$/.exec(text) ?? [];
  const port = Number(digits ?? NAME_SERVER_PORT);
  return host && port >= 1 && port <= 65_535 ? { host, port } : undefined;
}

export const settings = {
  port: setting.port(1338, 'TCP port of the chat'),
  tls: tlsSetting,
  room: roomSetting,
  maxClients: setting.integer(255, 'The most clients in the chat', { max: 255 }),
  publicPort: setting.optional(
    setting.integer(1338, 'The chat port that name servers are told', { max: 65_535 }),
    'the chat port',
  ),
  nameServer: setting.toggle(true, 'Whether the name server is served'),
  nameServerPort: setting.port(NAME_SERVER_PORT, 'UDP and TCP port of the name server'),
  expirySeconds: setting.seconds(20, 'How long a server stays listed without an ALIVE'),
  registerWith: setting.checked(
    setting.list('Outside name servers that list our chat'),
    'a list of host or host:port',
    (servers) => servers.every(parseNameServer),
  ),
  aliveSeconds: setting.seconds(8, 'Time between the ALIVEs sent to them'),
};

export type Settings = Values<typeof settings>;
