// One connection to the hub, as the handlers see it.
//
// - The state changes only in `become`.
// - A client is in the set of online clients from the stage `online` until its connection closes.
// - `lobby`, and everything that needs the user, works only in the stage `online`. The handler table sees to that.

import { isIPv6 } from 'node:net';
import { type Connection, type Lobby, type Remote, type Session, TokenBucket } from '@partyline/edge-kit';
import { type Occupant, Refusal, type User } from '@partyline/model';
import { hostAndPort, reachOf } from '@partyline/runtime';
import type { Command, Family, Feature, Invitation, Nick, Query, Reply } from './codec/index.ts';
import type { Hub } from './hub.ts';
import { isOperator } from './profile.ts';

/** Until `online`, each stage is named for what the hub awaits. They come in this order; a guest skips `password`. */
export type State =
  | { stage: 'key' | 'nick' }
  /** `earlyInfo` is set for a client with `QuickList`, which sends its `$MyINFO` in place of `$ValidateNick`. */
  | { stage: 'password'; earlyInfo?: Command<'MyINFO'> }
  | { stage: 'info'; session: Session; deadline: NodeJS.Timeout }
  | { stage: 'online'; lobby: Lobby };

export type Stage = State['stage'];

const ALLOWANCES = { searchesPerMinute: 'searches', connectsPerMinute: 'connection requests' };
type Allowance = keyof typeof ALLOWANCES;

/** The properties of an address that decide which clients can connect to it. */
export interface AddressKind {
  family: Family;
  /** Where the address names the same host: 0 on this machine, 1 in a private network, 2 everywhere. */
  scope: number;
}

export function addressKindOf(address: string): AddressKind {
  return { family: isIPv6(address) ? 6 : 4, scope: reachOf(address) };
}

/** The file library as the handlers see it: a user in the list, who answers searches and serves downloads. */
export interface LibraryBot {
  /** Returns the library's `$MyINFO` as this client should read it. */
  encodeInfo(reader: Client): Buffer;
  /** Sends the results to `listener` by UDP, or through the hub if the searcher is passive and so has none. */
  answerSearch(client: Client, query: Query, listener: Remote | undefined): Promise<void>;
  /** Connects to an active client, so that it can download. */
  dial(client: Client, invitation: Invitation & Remote): Promise<void>;
  /** Returns the `address:port` to which a passive client should connect. */
  endpointFor(client: Client): Promise<string>;
}

export class Client {
  readonly addressKind: AddressKind;
  /** The extensions that both the client and the hub have announced. */
  features: Feature[] = [];
  /** The nick as the client spelled it. It may differ from the user's name in case or encoding. */
  nick = '' as Nick;
  /** Whether the client's `$MyINFO` offers TLS for transfers. */
  acceptsTls = false;
  /** How many more search results the client may be sent. Each search renews the allowance. */
  resultsAllowed = 0;
  #state: State = { stage: 'key' };
  #allowances: Partial<Record<Allowance, TokenBucket>> | undefined;

  constructor(
    readonly hub: Hub,
    readonly connection: Connection,
    /** The library is undefined when `nmdc.library` is off. */
    readonly library: LibraryBot | undefined,
    private readonly online: Set<Client>,
  ) {
    this.addressKind = addressKindOf(connection.address);
  }

  get state(): State {
    return this.#state;
  }

  /** Throws in any stage but `online`. */
  get lobby(): Lobby {
    if (this.#state.stage !== 'online') throw new Error(`There is no lobby in stage ${this.#state.stage}`);
    return this.#state.lobby;
  }

  get user(): User {
    return this.lobby.session.user;
  }

  get isOperator(): boolean {
    const self = this.lobby.person(this.user.id);
    return self !== undefined && isOperator(self);
  }

  /** The hub's `host:port`, as this client knows it. */
  get hubAddress(): string {
    const { addresses } = this.connection;
    return hostAndPort(this.hub.edge.publicHost(addresses), addresses.localPort);
  }

  become(state: State): void {
    this.#clearDeadline();
    this.#state = state;
    if (state.stage === 'online') this.online.add(this);
  }

  supports(feature: Feature): boolean {
    return this.features.includes(feature);
  }

  /**
   * Returns whether this client can connect to such an address. To a client further off, a loopback or private address
   * would name some other host. Every client is assumed to have IPv4.
   */
  reaches({ family, scope }: AddressKind): boolean {
    const own = this.addressKind;
    return own.scope <= scope && (family === 4 || own.family === 6 || this.supports('IP64'));
  }

  is(user: User): boolean {
    return user.id === this.user.id;
  }

  /** Returns a user's nick for this client, which recognizes itself only by the exact bytes that it sent. */
  nickOf(user: User): Nick {
    return this.is(user) ? this.nick : this.hub.codec.nick(user.name);
  }

  find(nick: Nick): Occupant | undefined {
    return this.lobby.personNamed(this.hub.codec.name(nick));
  }

  require(nick: Nick): Occupant {
    const person = this.find(nick);
    if (!person) throw new Refusal('not-found', `${this.hub.codec.name(nick)} is not on this hub`);
    return person;
  }

  libraryNamed(nick: Nick): LibraryBot | undefined {
    return nick === this.hub.nick ? this.library : undefined;
  }

  /** Counts one use against a limit per minute, and throws a refusal if the limit is reached. */
  spend(allowance: Allowance): void {
    const { settings, runtime } = this.hub.edge;
    if (!runtime.settings.rateLimits) return;
    const limit = settings[allowance];
    this.#allowances ??= {};
    this.#allowances[allowance] ??= new TokenBucket(limit / 60, limit);
    if (this.#allowances[allowance].take()) return;
    throw new Refusal('rate-limited', `The limit on ${ALLOWANCES[allowance]} is ${limit} a minute`);
  }

  send(reply: Reply, onWritten?: () => void): void {
    this.connection.send(this.hub.codec.encode(reply), onWritten);
  }

  notice(text: string): void {
    this.send({ kind: 'chat', from: this.hub.nick, text });
  }

  closed(): void {
    this.online.delete(this);
    this.#clearDeadline();
  }

  #clearDeadline(): void {
    if (this.#state.stage === 'info') clearTimeout(this.#state.deadline);
  }
}
