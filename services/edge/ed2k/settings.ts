import { setting, type Values } from '@partyline/runtime';
import { type Contact, highIdOf } from './codec/fields.ts';

/** Parses `address:port`. Returns undefined unless the address has a high ID and the port is valid. */
export function parseServer(text: string): Contact | undefined {
  const [, address = '', digits] = /^(.+):(\d{1,5})$/.exec(text) ?? [];
  const [id, port] = [highIdOf(address), Number(digits)];
  return id && port >= 1 && port <= 65_535 ? { id, port } : undefined;
}

export const settings = {
  port: setting.port(4661, 'TCP port of the server'),
  udpPort: setting.port(4665, 'UDP port. Clients expect it 4 above the TCP port'),
  libraryPort: setting.port(4663, 'TCP port from which clients download the library'),
  description: setting.text('A Partyline server', 'Shown beside the name in server lists'),
  greeting: setting.text('Welcome. The library of this server is in every search.', 'Shown at login'),
  servers: setting.checked(
    setting.list('Other servers that clients are told of'),
    'a list of IPv4 address:port',
    (servers) => servers.every(parseServer),
  ),
  softUsers: setting.integer(9000, 'With this many users, clients with a low ID are refused', { max: 1_000_000 }),
  hardUsers: setting.integer(10_000, 'With this many users, all clients are refused', { max: 1_000_000 }),
  softFiles: setting.integer(10_000, 'Files of one client beyond this many are left out of the index'),
  hardFiles: setting.integer(50_000, 'A client that offers more files than this is disconnected'),
  results: setting.integer(300, 'The most results of a search', { max: 1000 }),
  searchesPerMinute: setting.integer(60, 'Searches per connection, and UDP lookups per address'),
  dialSeconds: setting.number(8, "How long a client's own port has to answer", { min: 0.01, max: 20 }),
  slots: setting.integer(16, 'Clients that download from the library at once, per process'),
  queue: setting.integer(1000, 'Clients that may wait for a slot, per process', { min: 0, max: 65_535 }),
  turnBytes: setting.integer(9_728_000, 'What a client may download before it makes way for one that waits'),
  turnSeconds: setting.seconds(300, 'How long it may take for that'),
  idleSeconds: setting.seconds(60, "How long a connection to the library's port may do nothing"),
};

export type Settings = Values<typeof settings>;
