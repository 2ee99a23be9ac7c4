import { type Connection, type Edge, type IdReader, type Lobby, type NumericIds, Pacer } from '@partyline/edge-kit';
import { isRefusal, type Message, SERVER_USER, type User } from '@partyline/model';
import type { Form, Forms, Item } from './codec.ts';
import { type FrameEncoder, ID_OFFSET } from './frames.ts';
import type { Settings } from './settings.ts';

/** What all sessions of the edge share. */
export interface Chat4200 {
  edge: Edge<Settings>;
  forms: Forms;
  ids: NumericIds;
  encoderFor(form: Form): FrameEncoder;
}

/** A client that has joined. This class sends it the lobby's events, and translates between users and their ids. */
export class Member {
  readonly #pacer: Pacer;
  readonly #ids: IdReader;
  readonly #encoder: FrameEncoder;
  #knowsServer = false;

  constructor(
    chat4200: Chat4200,
    form: Form,
    connection: Connection,
    readonly lobby: Lobby,
  ) {
    const { settings, runtime } = chat4200.edge;
    // COMPAT: one of the two known clients, which speak the text form, loses the second of two frames that arrive
    // together.
    const gapMs = form === chat4200.forms.text ? settings.frameGapMs : 0;
    this.#pacer = new Pacer(connection, gapMs, runtime.settings.limits.backlogBytes);
    this.#encoder = chat4200.encoderFor(form);
    this.#ids = chat4200.ids.open((userId) => userId === SERVER_USER.id || lobby.person(userId) !== undefined);
  }

  listUsers(): void {
    const own = this.lobby.session.user;
    const others = this.lobby.people.flatMap(({ user }) => (user.id === own.id ? [] : user));
    this.#pacer.send([this.#encoder.list([own, ...others, ...(this.#knowsServer ? [SERVER_USER] : [])])]);
  }

  showArrival(user: User): void {
    this.#pacer.send([this.#encoder.arrival(user)]);
  }

  showDeparture(user: User): void {
    this.#pacer.send([this.#encoder.departure(user)]);
  }

  showSaid(message: Message): void {
    this.#introduce(message.from);
    this.#pacer.send(this.#encoder.broadcast(message));
  }

  show(control: number, from: User, text: string, onWritten?: () => void): void {
    this.#introduce(from);
    this.#pacer.send(this.#encoder.text(control, from, text), onWritten);
  }

  /** Sends a direct message. One to an unknown id is dropped without an error. */
  async tell({ id, payload }: Item): Promise<void> {
    try {
      await this.lobby.session.tell({ id: this.#ids.userIdFor(id - ID_OFFSET) }, payload);
    } catch (error) {
      if (!isRefusal(error, 'not-found')) throw error;
    }
  }

  flush(): void {
    this.#pacer.flush();
  }

  close(): void {
    this.#ids.close();
  }

  /**
   * Announces an author whom the client has not been told about.
   * COMPAT: one of the two known clients stops reading at a message from an unknown id.
   */
  #introduce(author: User): void {
    const known = author.id === SERVER_USER.id ? this.#knowsServer : this.lobby.person(author.id);
    if (!known) this.showArrival(author);
    this.#knowsServer ||= author.id === SERVER_USER.id;
  }
}
