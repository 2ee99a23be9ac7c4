import type { Connection, Decoder, Edge, Lobby, LobbyListener, Peer } from '@partyline/edge-kit';
import { isRefusal, nameKey, Refusal, SERVER_NAME, type User } from '@partyline/model';
import { type Chat, type Codec, FORBIDDEN_IN_NAMES, type Reply, type Request } from './codec.ts';
import type { Names } from './names.ts';
import type { Settings } from './settings.ts';

/** The payload of the signal that carries a `chatr` receipt to the session of the message's sender. */
const RECEIPT = 'chatr';

/** The stages have the specification's names. Taking a name leads from the first to the second. */
type State = { stage: 'authorization' } | { stage: 'transaction'; lobby: Lobby };

/** What all sessions of the edge share. */
export interface Ws2017 {
  edge: Edge<Settings>;
  codec: Codec;
  names: Names;
  sessions: Set<Ws2017Session>;
}

const noSuchRecipient = (name: string): Refusal =>
  new Refusal('not-found', `entered recipient name '${name}' doesn't exist!`);

export class Ws2017Session implements Peer<Request> {
  readonly decoder: Decoder<Request>;
  #state: State = { stage: 'authorization' };
  /** The names that the client has been sent with `nuser`. It becomes undefined once the client has the whole list. */
  #announced: Set<string> | undefined = new Set();
  #unansweredSince: number | undefined;

  constructor(
    private readonly ws2017: Ws2017,
    private readonly connection: Connection,
  ) {
    this.decoder = ws2017.codec.decoder();
    ws2017.sessions.add(this);
    connection.waitForPerson();
    this.#send({ kind: 'ok', text: 'WS_2017 server ready' });
  }

  handle(request: Request): void | Promise<void> {
    switch (request.kind) {
      case 'uname':
        return this.#takeName(request.name);
      case 'cgetu':
        return this.#listUsers(this.#requireLobby());
      case 'chatm':
        return this.#relay(this.#requireLobby(), request);
      case 'chatr':
        return this.#confirm(this.#requireLobby(), request);
      case 'cpong':
        this.#unansweredSince = undefined;
        return;
      case 'cquit':
        this.#send({ kind: 'ok', text: 'cquit terminating tasks and disconnecting' });
        return this.connection.close();
      case 'unknown':
        return this.#send({ kind: 'error', text: 'entered command does not exist' });
      case 'malformed':
        return this.#send({ kind: 'error', text: `${request.line} is not a properly formatted command` });
    }
  }

  /** Sends a ping, or closes the connection if pings have gone unanswered for too long. */
  ping(now: number): void {
    const { timeoutSeconds } = this.ws2017.edge.settings;
    // While we are not reading from the client, its cpong may be among the unread frames, so the wait starts again.
    if (this.connection.blocked || this.#unansweredSince === undefined) this.#unansweredSince = now;
    if (now - this.#unansweredSince < timeoutSeconds * 1000) this.#send({ kind: 'cping' });
    else this.connection.close(new Refusal('timeout', `no cpong within ${timeoutSeconds} seconds`));
  }

  refuse(refusal: Refusal, request: Request): void {
    this.#send({ kind: 'error', text: `${request.kind} ${refusal.message}` });
  }

  farewell(reason: Refusal): void {
    this.#send({ kind: 'error', text: reason.message });
  }

  notice(text: string): void {
    if (this.#state.stage !== 'transaction') return;
    this.#show(this.#state.lobby, { from: this.ws2017.names.room, prefix: `${SERVER_NAME}: `, text });
  }

  closed(): void {
    this.ws2017.sessions.delete(this);
  }

  #requireLobby(): Lobby {
    if (this.#state.stage !== 'transaction') throw new Refusal('forbidden', 'enter a username first');
    return this.#state.lobby;
  }

  async #takeName(name: string): Promise<void> {
    const { edge, names } = this.ws2017;
    const current = this.#state.stage === 'transaction' ? this.#state.lobby.session : undefined;
    if (name === '') throw new Refusal('invalid', 'username is empty');
    if (FORBIDDEN_IN_NAMES.test(name)) throw new Refusal('invalid', 'username contains invalid characters');
    if (name === current?.user.name) throw new Refusal('conflict', 'same username entered');
    try {
      if (names.isRoom(name) || nameKey(name) === SERVER_NAME) throw new Refusal('conflict', 'That name is reserved');
      if (current) {
        await current.rename(name);
        this.#send({ kind: 'ok', text: `uname you are ${name}` });
      } else {
        const session = await edge.signIn(this.connection, { guest: name });
        await edge.enterLobby(session, edge.settings.room, this.#listener());
      }
    } catch (error) {
      throw isRefusal(error, 'conflict') ? new Refusal('conflict', `suggested ${await names.suggest(name)}`) : error;
    }
  }

  #listener(): LobbyListener {
    const { names } = this.ws2017;
    return {
      entered: (lobby) => {
        this.#state = { stage: 'transaction', lobby };
        this.#send({ kind: 'ok', text: `uname you are ${lobby.session.user.name}` });
        lobby.session.onSignal((signal) => {
          if (signal.kind !== 'native' || signal.payload !== RECEIPT) return;
          this.#send({ kind: 'ok', text: `chatr ${lobby.session.user.name} ${names.of(signal.from)}` });
        });
      },
      arrived: ({ user }) => this.#announce(names.of(user)),
      renamed: (user, previous) => this.#showRename(user, previous),
      departed: ({ user }) => {
        this.#announced?.delete(names.of(user));
        this.#send({ kind: 'cquit', name: names.of(user) });
      },
      said: ({ message: { from, text } }, own) => {
        if (!own) this.#show(this.#requireLobby(), { from: names.room, prefix: `${names.of(from)}: `, text });
      },
      told: ({ message: { from, text } }, { done }) =>
        this.#show(this.#requireLobby(), { from: names.of(from), text }, done),
    };
  }

  #listUsers(lobby: Lobby): void {
    const { names } = this.ws2017;
    const everyone = [...lobby.people.map(({ user }) => names.of(user)), names.room];
    this.#announced = undefined;
    this.#send({ kind: 'ok', text: `cgetu ${everyone.join(' ')}` });
  }

  async #relay(lobby: Lobby, { from, to, text }: Chat): Promise<void> {
    if (from !== lobby.session.user.name) throw new Refusal('forbidden', `entered sender name '${from}' is not yours`);
    try {
      await (this.ws2017.names.isRoom(to) ? lobby.say(text) : lobby.session.tell({ name: to }, text));
    } catch (error) {
      throw isRefusal(error, 'not-found') ? noSuchRecipient(to) : error;
    }
    this.#send({ kind: 'ok', text: 'chatm message relayed' });
  }

  /** Passes a recipient's `chatr` receipt on to the sender of the message. */
  #confirm(lobby: Lobby, { from, to }: Omit<Chat, 'text'>): void {
    if (to !== lobby.session.user.name) throw new Refusal('forbidden', `entered recipient name '${to}' is not yours`);
    const sender = this.ws2017.names.isRoom(from) ? undefined : lobby.personNamed(from);
    if (sender) lobby.session.signal(sender.user.id, { kind: 'native', payload: RECEIPT, wordless: true });
  }

  #showRename(user: User, previous: User): void {
    if (this.#state.stage === 'transaction' && user.id === this.#state.lobby.session.user.id) return;
    const [before, after] = [this.ws2017.names.of(previous), this.ws2017.names.of(user)];
    if (this.#announced?.delete(before)) this.#announced.add(after);
    this.#send({ kind: 'ok', text: `nuser ${before} ${after}` });
  }

  #announce(name: string): void {
    this.#announced?.add(name);
    this.#send({ kind: 'nuser', name });
  }

  /** COMPAT: the original client shows a message only if it knows the sender, so an unknown one is announced first. */
  #show(lobby: Lobby, chat: { from: string; prefix?: string; text: string }, onWritten?: () => void): void {
    if (this.#announced?.has(chat.from) === false) this.#announce(chat.from);
    this.#send(
      { kind: 'chatm', to: lobby.session.user.name, ...chat, text: this.ws2017.edge.foldLines(chat.text) },
      onWritten,
    );
  }

  #send(reply: Reply, onWritten?: () => void): void {
    this.connection.send(this.ws2017.codec.encode(reply), onWritten);
  }
}
