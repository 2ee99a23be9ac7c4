import { type Connection, type Edge, type IdReader, type Lobby, type NumericIds, Pacer } from '@partyline/edge-kit';
import { isRefusal, type Message, SERVER_USER, type User } from '@partyline/model';
import type { Form, Forms, Item } from './codec.ts';
import { type Frames, ID_OFFSET } from './frames.ts';
import type { Settings } from './settings.ts';

/** What all sessions of the edge share. */
export interface Chat4200 {
  edge: Edge<Settings>;
  forms: Forms;
  ids: NumericIds;
  framesFor(form: Form): Frames;
}

/** A client that has joined: who is who to it, and what it is shown. */
export class Member {
  readonly #pacer: Pacer;
  readonly #ids: IdReader;
  readonly #frames: Frames;
  #knowsServer = false;

  constructor(
    chat4200: Chat4200,
    form: Form,
    connection: Connection,
    readonly lobby: Lobby,
  ) {
    const { settings, runtime } = chat4200.edge;
    // COMPAT: a known client of the text form loses the second of two frames that arrive together.
    const gapMs = form === chat4200.forms.text ? settings.frameGapMs : 0;
    this.#pacer = new Pacer(connection, gapMs, runtime.settings.limits.backlogBytes);
    this.#frames = chat4200.framesFor(form);
    this.#ids = chat4200.ids.open((userId) => userId === SERVER_USER.id || lobby.person(userId) !== undefined);
  }

  listUsers(): void {
    const own = this.lobby.session.user;
    const others = this.lobby.people.flatMap(({ user }) => (user.id === own.id ? [] : user));
    this.#pacer.send([this.#frames.list([own, ...others, ...(this.#knowsServer ? [SERVER_USER] : [])])]);
  }

  showArrival(user: User): void {
    this.#pacer.send([this.#frames.arrival(user)]);
  }

  showDeparture(user: User): void {
    this.#pacer.send([this.#frames.departure(user)]);
  }

  showSaid(message: Message): void {
    this.#introduce(message.from);
    this.#pacer.send(this.#frames.broadcast(message));
  }

  show(control: number, from: User, text: string, onWritten?: () => void): void {
    this.#introduce(from);
    this.#pacer.send(this.#frames.text(control, from, text), onWritten);
  }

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

  /** COMPAT: a known client stops reading at a message from an id that it has not been given. */
  #introduce(author: User): void {
    const known = author.id === SERVER_USER.id ? this.#knowsServer : this.lobby.person(author.id);
    if (!known) this.showArrival(author);
    this.#knowsServer ||= author.id === SERVER_USER.id;
  }
}
