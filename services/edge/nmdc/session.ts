import type { Connection, Decoder, Lobby, Peer, Session } from '@partyline/edge-kit';
import { type Refusal, SERVER_NAME, type User } from '@partyline/model';
import type { Nick, Reply, Request } from './codec/index.ts';
import type { Hub } from './hub.ts';

/** The extensions that work, and so are announced. */
export const FEATURES = ['NoHello', 'NoGetINFO', 'HubTopic'] as const;
export type Feature = (typeof FEATURES)[number];

/** Until `online`, each phase is named for what the hub awaits. They come in this order; a guest skips `password`. */
export type State =
  | { phase: 'key' | 'nick' | 'password' }
  | { phase: 'info'; session: Session; deadline: NodeJS.Timeout }
  | { phase: 'online'; lobby: Lobby };

export type Phase = State['phase'];

/** One client of the hub. The files named for features act on it. */
export class NmdcSession implements Peer<Request> {
  readonly decoder: Decoder<Request>;
  /** The extensions that both sides have. */
  features: Feature[] = [];
  /** As the client spelled it. It may differ from the user's name in case or encoding. */
  nick = '' as Nick;
  #state: State = { phase: 'key' };

  constructor(
    readonly hub: Hub,
    readonly connection: Connection,
  ) {
    this.decoder = hub.codec.decoder();
  }

  get state(): State {
    return this.#state;
  }

  /** For handlers that run only when `online`. */
  get lobby(): Lobby {
    if (this.#state.phase !== 'online') throw new Error(`There is no lobby in phase ${this.#state.phase}`);
    return this.#state.lobby;
  }

  become(state: State): void {
    this.#clearDeadline();
    this.#state = state;
  }

  supports(feature: Feature): boolean {
    return this.features.includes(feature);
  }

  is(user: User): boolean {
    return user.id === this.lobby.session.user.id;
  }

  /** A client knows itself only by the very bytes that it sent. */
  nickOf(user: User): Nick {
    return this.is(user) ? this.nick : this.hub.codec.nick(user.name);
  }

  send(reply: Reply, onWritten?: () => void): void {
    this.connection.send(this.hub.codec.encode(reply), onWritten);
  }

  handle(request: Request): void | Promise<void> {
    return this.hub.dispatch(this, request);
  }

  /** No client tries a step of its login again, so it would wait in vain. */
  refuse(refusal: Refusal, request: Request): void {
    if (this.#state.phase === 'online' || request.kind === 'unknown') this.notice(refusal.message);
    else this.connection.close(refusal);
  }

  /** The words come first, because clients hang up on reading the command. */
  farewell({ code, message }: Refusal): void {
    const { phase } = this.#state;
    this.notice(message);
    if (code === 'full') this.send({ kind: 'HubIsFull' });
    else if (phase === 'password' && code === 'bad-credentials') this.send({ kind: 'BadPass' });
    else if (phase === 'nick' && this.nick && ['conflict', 'invalid', 'forbidden'].includes(code)) {
      this.send({ kind: 'ValidateDenide', nick: this.nick });
    }
  }

  notice(text: string): void {
    this.send({ kind: 'chat', from: this.hub.codec.nick(SERVER_NAME), text });
  }

  closed(): void {
    this.#clearDeadline();
  }

  #clearDeadline(): void {
    if (this.#state.phase === 'info') clearTimeout(this.#state.deadline);
  }
}
