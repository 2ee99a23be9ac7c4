// The tracker: servers register with it over UDP, and clients read its list over TCP or through a tunnel.

import {
  asText,
  type Connection,
  type Inspection,
  listedOnIpv4,
  lookUpIpv4,
  oneLine,
  type Peer,
  type Remote,
  SizedDecoder,
} from '@partyline/edge-kit';
import { directory, ignoring, Refusal, servers } from '@partyline/model';
import { addressGroup, TokenBuckets } from '@partyline/runtime';
import type { Hotline } from '../client.ts';
import { listenForTunnels } from '../tunnel/port.ts';
import { encodeList, FIRST_VERSION_REQUEST, NETWORK, parseRegistration, sizeOfRequest } from './codec.ts';

/** Servers register every five minutes, so a listing that lasts this long survives one lost datagram. */
const LISTING_LIFETIME_MS = 11 * 60_000;

/** Describes a request for the list to the wire inspector. A request in version 2 has a password, which is hidden. */
const inspectList: Inspection<number> = {
  received: (version, hide) => (version === 1 ? 'list, version 1' : `list, version ${version}, login ${hide()}`),
  sent: (bytes) => `${bytes.length} bytes of the list`,
};

const inspectRegistration: Inspection<Buffer> = {
  received(datagram, hide) {
    const { name, description, login, password, ...numbers } = parseRegistration(datagram);
    const texts = { name: asText(name), description: asText(description), login: login && asText(login) };
    return { ...numbers, ...texts, password: password.length > 0 ? hide(password) : '' };
  },
  sent: () => undefined,
};

/** Lists the server that sent a datagram. `passwordAttempts` limits the wrong passwords from each address. */
async function register(
  { edge, codec }: Hotline,
  passwordAttempts: TokenBuckets,
  datagram: Buffer,
  { address }: Remote,
): Promise<void> {
  const { bus, settings } = edge;
  const { port, userCount, ...texts } = parseRegistration(datagram);
  const [name = '', description = '', login, password = ''] = [
    texts.name,
    texts.description,
    texts.login,
    texts.password,
  ].map((bytes) => bytes && oneLine(codec.encoding.decode(bytes)));
  const attemptsLeft = edge.runtime.settings.rateLimits ? passwordAttempts.of(addressGroup(address)) : undefined;
  if (attemptsLeft?.wait()) throw new Refusal('rate-limited', 'Too many wrong passwords; wait a minute');
  const account = login && (await bus.request(servers.logIn, { name: login, password }).catch(ignoring('forbidden')));
  if (login && !account) attemptsLeft?.take();
  const listing = { network: NETWORK, address, port, description, userCount };
  if (account) {
    await bus.request(servers.update, { ...listing, id: account.id, alias: name, online: true });
  } else if (settings.trackerPasswords.length === 0 || settings.trackerPasswords.includes(password)) {
    await bus.request(directory.register, { ...listing, name, lifetimeMs: LISTING_LIFETIME_MS });
  } else {
    attemptsLeft?.take();
    throw new Refusal('bad-credentials', 'A server gave the wrong tracker password');
  }
}

async function sendList({ edge, codec }: Hotline, connection: Connection, version: number): Promise<void> {
  const { addresses } = connection;
  const own = (await lookUpIpv4(edge.publicHost(addresses))) ?? addresses.localAddress;
  const shown = (await listedOnIpv4(edge.runtime, NETWORK, addresses.address, own)).map(
    ({ name, description, ...rest }) => ({
      ...rest,
      name: codec.fit(name, 255),
      description: codec.fit(description, 255),
    }),
  );
  await connection.sendPages(encodeList(version, shown));
  connection.close();
}

/**
 * Returns the peer for a client that reads the list. The protocol has no errors, so a refusal closes the connection.
 */
function listReader(hotline: Hotline, connection: Connection): Peer<number> {
  return {
    decoder: new SizedDecoder(sizeOfRequest, (request) => request.readUInt16BE(4)),
    handle: (version) => sendList(hotline, connection, version),
    refuse: () => connection.close(),
    farewell() {},
    notice() {},
  };
}

export async function serveTracker(hotline: Hotline): Promise<void> {
  const { edge } = hotline;
  await edge.listen('trackerPort', { name: 'hotline-tracker', inspect: inspectList }, (connection) =>
    listReader(hotline, connection),
  );
  const { failedLoginsPerAddress } = edge.runtime.settings.limits;
  const passwordAttempts = new TokenBuckets(failedLoginsPerAddress / 60, failedLoginsPerAddress);
  await edge.listenUdp(
    'trackerUdpPort',
    { name: 'hotline-tracker-udp', inspect: inspectRegistration },
    (datagram, from) => register(hotline, passwordAttempts, datagram, from),
  );
  if (!edge.settings.tunnel) return;
  await listenForTunnels(edge, 'trackerTunnelPort', { name: 'hotline-tracker-tunnel' }, (stream, addresses) => {
    const connection = edge.connection(stream, addresses, inspectList);
    connection.start(listReader(hotline, connection));
    // A client in a tunnel sends no request, so we supply one.
    connection.receive(FIRST_VERSION_REQUEST);
    return connection;
  });
}
