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

/** The specification has every client told when one is thrown out for an invalid PDU. */
export const systemMessages = topic<string>('pdu.system-messages');

const encodeSaid = encodeOnce(({ message, at }: RoomEventOf<'message'>) =>
  encodeText(message.from.name, message.text, at),
);

export class PduSession implements Peer<Pdu> {
  readonly decoder = decoder();
  #lobby: Lobby | undefined;

  constructor(
    private readonly edge: Edge<Settings>,
    private readonly joined: Set<Connection>,
    private readonly connection: Connection,
  ) {}

  handle(pdu: Pdu): void | Promise<void> {
    const { connection } = this;
    if (pdu.kind === 'quit') return connection.settled().then(() => connection.close());
    if (pdu.kind === 'join' && !this.#lobby) return this.#join(pdu.name);
    if (pdu.kind !== 'mess' || !this.#lobby) return connection.close(malformed('That PDU is not allowed here'));
    if (pdu.name !== '' || pdu.time !== 0) return connection.close(malformed('Only the server sets sender and time'));
    return connection.track(this.#lobby.say(pdu.text), pdu);
  }

  refuse(refusal: Refusal): void {
    if (this.#lobby) this.notice(refusal.message);
    else this.connection.close(refusal);
  }

  farewell(reason: Refusal): void {
    if (this.#lobby && reason.code === 'malformed') {
      const { name } = this.#lobby.session.user;
      this.edge.bus.publish(systemMessages, `${name} sent an invalid PDU and was disconnected. ${reason.message}`);
    } else if (reason.code !== 'shutdown') {
      this.notice(reason.message);
    }
    this.connection.send(encode({ kind: 'quit' }));
  }

  /** COMPAT: one known client takes every system message for a shutdown, so notices have a sender. */
  notice(text: string): void {
    if (this.#lobby) this.connection.send(encodeText(SERVER_NAME, text, Date.now()));
  }

  closed(): void {
    this.joined.delete(this.connection);
  }

  async #join(name: string): Promise<void> {
    const { edge, connection } = this;
    const session = await edge.signIn(connection, { guest: name, numberIfTaken: true, reachable: false });
    await this.#checkForRoom(session);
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

  /** Only earlier sessions count, so that two who race for the last place are not both refused. */
  async #checkForRoom(session: Session): Promise<void> {
    const { runtime, protocol, settings } = this.edge;
    const clients = await sessionsOn(runtime, protocol);
    clients.sort((a, b) => a.openedAt - b.openedAt || a.id.localeCompare(b.id));
    if (clients.findIndex(({ id }) => id === session.id) >= settings.maxClients) {
      throw new Refusal('full', `The chat holds at most ${settings.maxClients} clients`);
    }
  }

  /** With other protocols' users the room can outgrow the list. Those left out are announced as arrivals. */
  #entered(lobby: Lobby): void {
    this.#lobby = lobby;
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
