import {
  type Connection,
  type Edge,
  encodeOnce,
  type Lobby,
  malformed,
  type Peer,
  type Session,
  sessionsOn,
} from '@partyline/edge-kit';
import { Refusal, type RoomEventOf, SERVER_NAME, topic } from '@partyline/model';
import { decoder, encode, encodeText, MAX_PARTICIPANTS, type Pdu, seconds } from './codec.ts';
import type { Settings } from './settings.ts';

/**
 * The specification says that every client is told when one is disconnected for an invalid PDU. This topic carries that
 * text to all processes of the edge.
 */
export const systemMessages = topic<string>('pdu.system-messages');

const encodeSaid = encodeOnce(({ message, at }: RoomEventOf<'message'>) =>
  encodeText(message.from.name, message.text, at),
);

type State = { stage: 'awaitingJoin' } | { stage: 'joined'; lobby: Lobby };

export class PduSession implements Peer<Pdu> {
  readonly decoder = decoder();
  #state: State = { stage: 'awaitingJoin' };

  constructor(
    private readonly edge: Edge<Settings>,
    /** The connections of this process that have joined, and so get system messages. */
    private readonly joined: Set<Connection>,
    private readonly connection: Connection,
  ) {}

  handle(pdu: Pdu): void | Promise<void> {
    const { connection } = this;
    const state = this.#state;
    if (pdu.kind === 'quit') return connection.settled().then(() => connection.close());
    if (pdu.kind === 'join' && state.stage === 'awaitingJoin') return this.#join(pdu.name);
    if (pdu.kind !== 'mess' || state.stage !== 'joined') {
      return connection.close(malformed('That PDU is not allowed here'));
    }
    if (pdu.name !== '' || pdu.time !== 0) return connection.close(malformed('Only the server sets sender and time'));
    return connection.track(state.lobby.say(pdu.text), pdu);
  }

  refuse(refusal: Refusal): void {
    if (this.#state.stage === 'joined') this.notice(refusal.message);
    else this.connection.close(refusal);
  }

  farewell(reason: Refusal): void {
    if (this.#state.stage === 'joined' && reason.code === 'malformed') {
      const { name } = this.#state.lobby.session.user;
      this.edge.bus.publish(systemMessages, `${name} sent an invalid PDU and was disconnected. ${reason.message}`);
    } else if (reason.code !== 'shutdown') {
      this.notice(reason.message);
    }
    this.connection.send(encode({ kind: 'quit' }));
  }

  /** COMPAT: one known client shows every system message as a shutdown, so a notice names the server as its sender. */
  notice(text: string): void {
    if (this.#state.stage === 'joined') this.connection.send(encodeText(SERVER_NAME, text, Date.now()));
  }

  closed(): void {
    this.joined.delete(this.connection);
  }

  async #join(name: string): Promise<void> {
    const { edge, connection } = this;
    const session = await edge.signIn(connection, { guest: name, numberIfTaken: true, reachable: false });
    await this.#checkCapacity(session);
    await edge.enterLobby(session, edge.settings.room, {
      entered: (lobby) => this.#entered(lobby),
      arrived: ({ user }) => this.#announce('pjoin', user.name),
      departed: ({ user }) => this.#announce('pleave', user.name),
      renamed: (user, previous) => {
        this.#announce('pleave', previous.name);
        this.#announce('pjoin', user.name);
      },
      said: (event) => connection.send(encodeSaid(event)),
    });
  }

  /**
   * Throws if the chat is full. Only older sessions count, so that two clients racing for the last place are not both
   * refused.
   */
  async #checkCapacity(session: Session): Promise<void> {
    const { runtime, protocol, settings } = this.edge;
    const clients = await sessionsOn(runtime, protocol);
    clients.sort((a, b) => a.openedAt - b.openedAt || a.id.localeCompare(b.id));
    if (clients.findIndex(({ id }) => id === session.id) >= settings.maxClients) {
      throw new Refusal('full', `The chat holds at most ${settings.maxClients} clients`);
    }
  }

  /**
   * Sends the user list. Users of other protocols can make it too long for PARTICIPANTS, so the rest follow as PJOINs.
   */
  #entered(lobby: Lobby): void {
    this.#state = { stage: 'joined', lobby };
    this.joined.add(this.connection);
    const own = lobby.session.user;
    const others = lobby.people.flatMap(({ user }) => (user.id === own.id ? [] : user.name));
    const listed = others.splice(0, MAX_PARTICIPANTS - 1);
    this.connection.send(encode({ kind: 'participants', names: [...listed, own.name] }));
    for (const name of others) this.#announce('pjoin', name);
  }

  #announce(kind: 'pjoin' | 'pleave', name: string): void {
    this.connection.send(encode({ kind, name, time: seconds(Date.now()) }));
  }
}
