import {
  type Connection,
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
import { inspectList, inspectRegistration } from './inspection.ts';

/** Servers repeat themselves every five minutes, and one datagram may be lost. */
const LISTED_MS = 11 * 60_000;

/** `guesses` holds how many wrong passwords each address may still give. */
async function register(
  { edge, codec }: Hotline,
  guesses: TokenBuckets,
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
  const guessesLeft = edge.runtime.settings.rateLimits ? guesses.of(addressGroup(address)) : undefined;
  if (guessesLeft?.wait()) throw new Refusal('rate-limited', 'Too many wrong passwords; wait a minute');
  const account = login && (await bus.request(servers.logIn, { name: login, password }).catch(ignoring('forbidden')));
  if (login && !account) guessesLeft?.take();
  const listing = { network: NETWORK, address, port, description, userCount };
  if (account) {
    await bus.request(servers.update, { ...listing, id: account.id, alias: name, online: true });
  } else if (settings.trackerPasswords.length === 0 || settings.trackerPasswords.includes(password)) {
    await bus.request(directory.register, { ...listing, name, lifetimeMs: LISTED_MS });
  } else {
    guessesLeft?.take();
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

/** The protocol has no way to say why not, so a refusal just closes the connection. */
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
  const guesses = new TokenBuckets(failedLoginsPerAddress / 60, failedLoginsPerAddress);
  await edge.listenUdp(
    'trackerUdpPort',
    { name: 'hotline-tracker-udp', inspect: inspectRegistration },
    (datagram, from) => register(hotline, guesses, datagram, from),
  );
  if (!edge.settings.tunnel) return;
  await listenForTunnels(edge, 'trackerTunnelPort', { name: 'hotline-tracker-tunnel' }, (stream, addresses) => {
    const connection = edge.connection(stream, addresses, inspectList);
    connection.start(listReader(hotline, connection));
    // Through a tunnel, connecting is the request.
    connection.receive(FIRST_VERSION_REQUEST);
    return connection;
  });
}
