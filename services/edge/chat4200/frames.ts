import { encodeEach, encodeOnce, type NumericIds } from '@partyline/edge-kit';
import type { Message, User } from '@partyline/model';
import { Control, FIRST_ID, type Form, type Item } from './codec.ts';

/** What is added to an id from `NumericIds`, which counts from 1, to get the id on the wire. */
export const ID_OFFSET = FIRST_ID - 1;

/** Encodes the server's frames in one form. A frame that goes to every client of that form is encoded only once. */
export class FrameEncoder {
  readonly arrival = encodeOnce((user: User) => this.list([user]));
  readonly departure = encodeOnce((user: User) => this.#people(Control.leave, [user]));
  readonly broadcast = encodeOnce(({ from, text }: Message) => this.text(Control.broadcast, from, text));
  readonly #spell = encodeEach((user: User) => [this.form.spell(user.name)]);

  constructor(
    private readonly form: Form,
    private readonly ids: NumericIds,
    private readonly foldLines: (text: string) => string,
  ) {}

  list(users: User[]): Buffer {
    return this.#people(Control.users, users);
  }

  text(control: number, from: User, text: string): Buffer[] {
    return this.#itemsFor(from, this.form.payloads(this.foldLines(text))).map((item) =>
      this.form.encode({ control, items: [item] }),
    );
  }

  #people(control: number, users: User[]): Buffer {
    return this.form.encode({ control, items: users.flatMap((user) => this.#itemsFor(user, this.#spell(user))) });
  }

  #itemsFor(user: User, payloads: string[]): Item[] {
    const id = this.ids.idOf(user);
    return id === undefined ? [] : payloads.map((payload) => ({ id: id + ID_OFFSET, payload }));
  }
}
