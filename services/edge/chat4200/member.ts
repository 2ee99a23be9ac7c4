import { type Connection, type Edge, type IdReader, type Lobby, type NumericIds, Pacer } from '@partyline/edge-kit';
import { isRefusal, SERVER_USER, type User } from '@partyline/model';
import { Control, FIRST_ID, type Form, type Forms, type Item } from './codec.ts';
import type { Settings } from './settings.ts';

/** What all sessions of the edge share. */
export interface Chat4200 {
  edge: Edge<Settings>;
  forms: Forms;
  ids: NumericIds;
}

/** `NumericIds` counts from 1. */
const ID_OFFSET = FIRST_ID - 1;

/** A client that has joined: who is who to it, and what it is shown. */
export class Member {
  readonly #pacer: Pacer;
  readonly #ids: IdReader;
  #knowsServer = false;

  constructor(
    private readonly shared: Chat4200,
    private readonly form: Form,
    connection: Connection,
    readonly lobby: Lobby,
  ) {
    const { settings, runtime } = shared.edge;
    // COMPAT: a known client of the text form loses the second of two frames that arrive together.
    const gapMs = form === shared.forms.text ? settings.frameGapMs : 0;
    this.#pacer = new Pacer(connection, gapMs, runtime.settings.limits.backlogBytes);
    this.#ids = shared.ids.open((userId) => userId === SERVER_USER.id || lobby.person(userId) !== undefined);
  }

  listUsers(): void {
    const own = this.lobby.session.user;
    const others = this.lobby.people.flatMap(({ user }) => (user.id === own.id ? [] : user));
    this.announce(Control.users, [own, ...others, ...(this.#knowsServer ? [SERVER_USER] : [])]);
  }

  announce(control: number, users: User[]): void {
    const items = users.flatMap((user) => this.#itemsFor(user, [this.form.spell(user.name)]));
    this.#pacer.send([this.form.encode({ control, items })]);
  }

  /** COMPAT: a known client stops reading at a message from an id that it has not been given. */
  show(control: number, from: User, text: string, onWritten?: () => void): void {
    const known = from.id === SERVER_USER.id ? this.#knowsServer : this.lobby.person(from.id);
    if (!known) this.announce(Control.users, [from]);
    this.#knowsServer ||= from.id === SERVER_USER.id;
    const items = this.#itemsFor(from, this.form.payloads(text));
    const frames = items.map((item) => this.form.encode({ control, items: [item] }));
    this.#pacer.send(frames, onWritten);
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

  #itemsFor(user: User, payloads: string[]): Item[] {
    const id = this.shared.ids.idOf(user);
    return id === undefined ? [] : payloads.map((payload) => ({ id: id + ID_OFFSET, payload }));
  }
}
