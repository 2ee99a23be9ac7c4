import { type Connection, type Decoder, type Lobby, type Peer, type Session, TokenBucket } from '@partyline/edge-kit';
import { type Occupant, Refusal, type User } from '@partyline/model';
import { hostAndPort } from '@partyline/runtime';
import { type Command, type Feature, LOCK, type Nick, type Reply, type Request } from './codec/index.ts';
import { dispatch } from './handlers.ts';
import type { Hub } from './hub.ts';
import { isOperator } from './profile.ts';
import { canReach, type Place, placeOf } from './reach.ts';

/** Until `online`, each stage is named for what the hub awaits. They come in this order; a guest skips `password`. */
export type State =
  | { stage: 'key' | 'nick' }
  /** A client with `QuickList` has sent its info already. */
  | { stage: 'password'; early?: Command<'MyINFO'> }
  | { stage: 'info'; session: Session; deadline: NodeJS.Timeout }
  | { stage: 'online'; lobby: Lobby };

export type Stage = State['stage'];

const ALLOWANCES = { searchesPerMinute: 'searches', connectsPerMinute: 'connection requests' };
type Allowance = keyof typeof ALLOWANCES;

/** One client of the hub. The features act on it. */
export class NmdcSession implements Peer<Request> {
  readonly decoder: Decoder<Request>;
  readonly place: Place;
  /** The extensions that both sides have. */
  features: Feature[] = [];
  /** As the client spelled it. It may differ from the user's name in case or encoding. */
  nick = '' as Nick;
  /** Whether its info offers TLS for transfers. */
  takesTls = false;
  /** How many more search results it may be sent. Each search renews this. */
  resultsAllowed = 0;
  #state: State = { stage: 'key' };
  #allowances: Partial<Record<Allowance, TokenBucket>> | undefined;

  constructor(
    readonly hub: Hub,
    readonly connection: Connection,
  ) {
    this.decoder = hub.codec.decoder();
    this.place = placeOf(connection.address);
    this.send({ kind: 'Lock', lock: LOCK });
  }

  get state(): State {
    return this.#state;
  }

  /** For handlers that run only when `online`. */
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

  /** The hub, as this client knows it. */
  get hubAddress(): string {
    const { addresses } = this.connection;
    return hostAndPort(this.hub.edge.publicHost(addresses), addresses.localPort);
  }

  become(state: State): void {
    this.#clearDeadline();
    this.#state = state;
    if (state.stage === 'online') this.hub.clients.add(this);
  }

  supports(feature: Feature): boolean {
    return this.features.includes(feature);
  }

  reaches(place: Place): boolean {
    return canReach(this.place, place, { dualStack: this.supports('IP64') });
  }

  is(user: User): boolean {
    return user.id === this.user.id;
  }

  /** A client knows itself only by the very bytes that it sent. */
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

  handle(request: Request): void | Promise<void> {
    return dispatch(this, request);
  }

  /** No client tries a step of its login again, so it would wait in vain. */
  refuse(refusal: Refusal, request: Request): void {
    if (this.#state.stage === 'online' || request.kind === 'unknown') this.notice(refusal.message);
    else this.connection.close(refusal);
  }

  /** The words come first, because clients hang up on reading the command. */
  farewell({ code, message }: Refusal): void {
    const { stage } = this.#state;
    this.notice(message);
    if (code === 'full') this.send({ kind: 'HubIsFull' });
    else if (stage === 'password' && code === 'bad-credentials') this.send({ kind: 'BadPass' });
    else if (stage === 'nick' && this.nick && ['conflict', 'invalid', 'forbidden'].includes(code)) {
      this.send({ kind: 'ValidateDenide', nick: this.nick });
    }
  }

  notice(text: string): void {
    this.send({ kind: 'chat', from: this.hub.nick, text });
  }

  closed(): void {
    this.hub.clients.delete(this);
    this.#clearDeadline();
  }

  #clearDeadline(): void {
    if (this.#state.stage === 'info') clearTimeout(this.#state.deadline);
  }
}
