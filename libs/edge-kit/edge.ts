import type { Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import { type SecureContext, TLSSocket } from 'node:tls';
import type { Bus } from '@partyline/bus';
import {
  type Account,
  type Authenticated,
  accounts,
  type KnownUser,
  type Proof,
  type Refusal,
  type UserRef,
} from '@partyline/model';
import {
  mayTellAddress,
  offsetPort,
  PortInUse,
  type Runtime,
  type Section,
  type Setting,
  setting,
  type Values,
} from '@partyline/runtime';
import type { Inspection } from './inspector/inspection.ts';
import { Probe, ProtocolTraffic } from './inspector/probe.ts';
import { Watches } from './inspector/watches.ts';
import { type Addresses, Connection, type Peer } from './net/connection.ts';
import { type HttpHandlers, HttpPort } from './net/http.ts';
import { TcpListener } from './net/tcp-listener.ts';
import { type Throttles, throttlesFor } from './net/throttle.ts';
import { type DatagramHandler, type Remote, UdpPort } from './net/udp.ts';
import { foldLines } from './wire/text.ts';
import type { Link } from './world/link.ts';
import { Lobby, type LobbyListener } from './world/lobby.ts';
import { joinPublicRoom, reservePublicRoom } from './world/public-rooms.ts';
import { Registrar, type Registration } from './world/registrar.ts';
import type { RoomListener, Seat } from './world/seat.ts';
import type { Session } from './world/session.ts';
import { type Identity, type SessionOptions, signIn } from './world/sign-in.ts';
import { shuttingDown, World } from './world/world.ts';

export interface EdgeDefinition<S extends Section> {
  readonly name: string;
  readonly settings: S;
  start(edge: Edge<Values<S>>): Promise<void>;
}

export interface EdgeService {
  readonly group: 'edges';
  readonly name: string;
  readonly settings: Section;
  start(host: EdgeHost, settings: never): Promise<void>;
}

/** From this port upwards, operating systems hand out ports to the outgoing connections of any program. */
const FIRST_EPHEMERAL_PORT = 32_768;

/** Returns whether the port is a default, not the operator's choice, that another program can hold by chance. */
function isTakenByChance({ wanted }: PortInUse, settings: Section, runtime: Runtime): boolean {
  const fallback = settings[wanted.setting.replace(/^.*\./, '')]?.fallback;
  const isDefault = typeof fallback === 'number' && wanted.port === offsetPort(fallback, runtime.settings.portOffset);
  return isDefault && wanted.port >= FIRST_EPHEMERAL_PORT;
}

export function defineEdge<S extends Section>({ name, settings, start }: EdgeDefinition<S>): EdgeService {
  return {
    group: 'edges',
    name,
    settings: { enabled: setting.toggle(true, 'Whether it is served'), ...settings },
    async start(host, values: Values<S>) {
      const { runtime, world } = host;
      if (typeof values.room === 'string') await reservePublicRoom(world, values.room, `${name}.room`);
      try {
        await runtime.undoOnFailure(() => start(new Edge(host, name, values)));
      } catch (error) {
        if (!(error instanceof PortInUse && isTakenByChance(error, settings, runtime))) throw error;
        runtime.log.warn(`${error.message} Until the next start, ${name} is not served.`);
      }
    },
  };
}

export const tlsSetting: Setting<boolean> = setting.toggle(false, 'Whether its port speaks TLS from the first byte');

export interface ListenOptions {
  /** The name of the port's row in the start-up table. It defaults to the protocol's name. */
  name?: string;
  /** A client that the start-up table suggests for this port. */
  hint?: string;
  tls?: boolean;
  /** The port to open in place of the setting's value, when its number is derived from another port's. */
  port?: number;
}

export interface UdpOptions extends ListenOptions, Inspected<Buffer> {
  /** Whether the protocol has sessions that limit their own rate. Otherwise the rate is limited per address. */
  hasSessions?: boolean;
}

export interface Inspected<Frame> {
  /** How the wire inspector shows this port's frames. Without it, only sizes and refusals are shown. */
  inspect?: Inspection<Frame>;
}

/** The parts that all edges of one process share. */
export interface EdgeHost {
  runtime: Runtime;
  world: World;
  tcpListener: TcpListener;
  throttles: Throttles;
  registrar: Registrar;
  watches: Watches;
}

export async function startEdgeHost(runtime: Runtime): Promise<EdgeHost> {
  const world = new World(runtime);
  await world.start();
  return {
    runtime,
    world,
    tcpListener: new TcpListener(runtime),
    throttles: throttlesFor(runtime.settings),
    registrar: new Registrar(runtime),
    watches: new Watches(runtime),
  };
}

/** Gives one protocol its settings, opens its ports, and signs its users in to the shared world. */
export class Edge<Settings = unknown> {
  readonly runtime: Runtime;
  readonly bus: Bus;
  readonly #traffic: ProtocolTraffic;
  #lastFolded = { text: '', folded: '' };

  constructor(
    private readonly host: EdgeHost,
    readonly protocol: string,
    readonly settings: Settings,
  ) {
    this.runtime = host.runtime;
    this.bus = host.runtime.bus;
    const { metrics } = host.runtime;
    this.#traffic = new ProtocolTraffic(protocol, metrics, host.watches);
    const sessions = metrics.meter('sessions', { protocol });
    metrics.beforeReading(() => {
      sessions.value = 0;
      for (const session of host.world.sessions)
        if (session.protocol === protocol && !session.auxiliary) sessions.value++;
    });
  }

  /** Serves a framed protocol on the TCP port that a setting names. Returns the port. */
  async listen<Frame>(
    portSetting: keyof Settings & string,
    options: ListenOptions & Inspected<NoInfer<Frame>>,
    accept: (connection: Connection) => Peer<Frame>,
  ): Promise<number> {
    const connections = new Set<Connection>();
    return this.listenForStreams(
      portSetting,
      options,
      (stream, addresses, refusal) => {
        const connection = this.connection(stream, addresses, options.inspect);
        connections.add(connection);
        stream.on('close', () => connections.delete(connection));
        connection.start(accept(connection));
        if (refusal) connection.close(refusal);
      },
      () => {
        for (const connection of connections) connection.close(shuttingDown());
      },
    );
  }

  /**
   * Serves bare, half-open streams, as file transfers need, and returns the port. When `handle` is given a refusal, it
   * must tell the client and close the stream.
   */
  async listenForStreams(
    portSetting: keyof Settings & string,
    options: ListenOptions & { http?: boolean },
    handle: (stream: Duplex, addresses: Addresses, refusal: Refusal | undefined) => void,
    sayGoodbye?: () => void,
  ): Promise<number> {
    const certificate = options.tls ? await this.runtime.liveCertificate() : undefined;
    const wrap = (socket: Socket): Socket =>
      certificate
        ? new TLSSocket(socket, { isServer: true, secureContext: certificate.context }).on('error', () =>
            socket.destroy(),
          )
        : socket;
    const open = this.runtime.metrics.meter('connections', { protocol: this.protocol });
    const accepted = this.runtime.metrics.meter('connections_total', { protocol: this.protocol });
    const countClosed = (): number => open.value--;
    const port = await this.host.tcpListener.listen({
      port: options.port ?? Number(this.settings[portSetting]),
      setting: `${this.protocol}.${portSetting}`,
      http: options.http,
      handle(socket, addresses, refusal) {
        open.value++;
        accepted.value++;
        handle(wrap(socket.on('close', countClosed)), addresses, refusal);
      },
      sayGoodbye,
    });
    this.#announce(port, options, false);
    return port;
  }

  /** Serves HTTP and HTTPS on one port, or with `tls` only HTTPS. Returns the port. */
  listenHttp(portSetting: keyof Settings & string, options: ListenOptions, handlers: HttpHandlers): Promise<number> {
    const http = new HttpPort(this.runtime, this.host.tcpListener, this.host.throttles, handlers, () =>
      this.secureContext(),
    );
    return this.listenForStreams(portSetting, { ...options, http: true }, http.accept.bind(http), () => http.stop());
  }

  async listenUdp(
    portSetting: keyof Settings & string,
    options: UdpOptions,
    handle: DatagramHandler,
  ): Promise<UdpPort> {
    const port = options.port ?? Number(this.settings[portSetting]);
    const probeFor = (remote: Remote): Probe<Buffer> => this.probe(remote, options.inspect);
    const udp = await UdpPort.open(this.runtime, port, `${this.protocol}.${portSetting}`, handle, probeFor);
    if (!options.hasSessions) udp.limitRatePerAddress();
    this.#announce(udp.port, options, true);
    return udp;
  }

  /** Returns a connection for a stream that did not come from `listen`, such as a tunnel. */
  connection<Frame>(stream: Duplex, addresses: Addresses, inspect?: Inspection<Frame>): Connection {
    return new Connection(
      this.runtime,
      stream,
      addresses,
      this.probe(addresses, inspect),
      this.host.throttles(addresses.address),
    );
  }

  /** Returns a probe, to which a transport without a `Connection` reports its frames for metrics and the inspector. */
  probe<Frame>(client: Remote, inspect?: Inspection<Frame>): Probe<Frame> {
    return new Probe(this.#traffic, client, inspect);
  }

  /** Returns the context of the certificate that is in use now. It is not to be kept for later connections. */
  async secureContext(): Promise<SecureContext> {
    return (await this.runtime.liveCertificate()).context;
  }

  /**
   * Returns the host to which a client should be told to connect: `publicHost` if it is set, else the address that the
   * client dialled. A client that cannot reach that address, as behind a forwarded port, is told the domain.
   */
  publicHost({ localAddress, address = localAddress }: Pick<Addresses, 'localAddress'> & Partial<Addresses>): string {
    const { publicHost, domain } = this.runtime.settings;
    if (publicHost !== undefined || mayTellAddress(localAddress, address)) return publicHost ?? localAddress;
    this.runtime.warnRarely(`Clients from outside cannot be told to connect to ${localAddress}. Set publicHost.`);
    return mayTellAddress(domain, address) ? domain : localAddress;
  }

  /** Caps a message's lines at `limits.linesPerMessage`, for protocols on which each line takes a frame. */
  foldLines(text: string): string {
    // A message is shown to all of its readers in a row, so remembering the last one is enough.
    if (text !== this.#lastFolded.text) {
      this.#lastFolded = { text, folded: foldLines(text, this.runtime.settings.limits.linesPerMessage) };
    }
    return this.#lastFolded.folded;
  }

  async findUser(ref: UserRef): Promise<KnownUser | undefined> {
    const [user] = await this.bus.request(accounts.resolve, [ref]);
    return user ?? undefined;
  }

  authenticate({ address }: Pick<Link, 'address'>, name: string, proof: Proof): Promise<Authenticated> {
    return this.bus.request(accounts.authenticate, { name, address, proof }, { timeoutMs: 10_000 });
  }

  /** Creates an account that a client asks for, where registration is open. */
  register({ address }: Pick<Link, 'address'>, registration: Registration): Promise<Account> {
    return this.host.registrar.register(address, registration);
  }

  signIn(link: Link, identity: Identity, options: SessionOptions = {}): Promise<Session> {
    return signIn(this.host.world, this.protocol, link, identity, options);
  }

  enterLobby(session: Session, roomName: string, listener: LobbyListener): Promise<Lobby> {
    return Lobby.enter(this.host.world, session, roomName, listener);
  }

  /** Joins the room in which the protocol's users start. A protocol with only one public chat uses `enterLobby`. */
  joinPublicRoom(session: Session, roomName: string, listener: RoomListener): Promise<Seat> {
    return joinPublicRoom(this.host.world, session, roomName, listener);
  }

  #announce(port: number, { name = this.protocol, hint, tls }: ListenOptions, udp: boolean): void {
    const { host } = this.runtime.settings;
    const { encoding } = this.settings as { encoding?: string };
    this.runtime.endpoints.push({ name, host, port, udp, tls, protocol: this.protocol, encoding, hint });
  }
}
