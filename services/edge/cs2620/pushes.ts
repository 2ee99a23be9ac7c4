import type { Unsubscribe } from '@partyline/bus';
import type { Connection, Delivery, Edge, Session } from '@partyline/edge-kit';
import { type InboxEntry, mailbox } from '@partyline/model';
import { encodeDeletion, encodeLetter } from './codec/replies.ts';
import type { Settings } from './settings.ts';

const LETTERS_PER_REQUEST = 100;

/** Tells a client of new and deleted messages, in order. A new one first has to get its number. */
export class Pushes {
  readonly #unnumbered: { entry: InboxEntry; delivery: Delivery }[] = [];
  #work = Promise.resolve();
  #unsubscribe: Unsubscribe | undefined;

  constructor(
    private readonly edge: Edge<Settings>,
    private readonly connection: Connection,
    private readonly session: Session,
  ) {}

  /** What came earlier is not pushed: it waits in the mailbox. */
  start(): Promise<void> {
    const { edge, connection, session } = this;
    session.checkOpen();
    this.#unsubscribe = edge.bus.subscribe(mailbox.deletions(session.user.id), (ids) =>
      this.#inTurn(() => connection.send(encodeDeletion(edge.settings.dialect, ids))),
    );
    const received = (entry: InboxEntry, delivery: Delivery): void => {
      this.#unnumbered.push({ entry, delivery });
      this.#inTurn(() => this.#pushSome());
    };
    return session.openInbox({ received }, { waiting: false });
  }

  stop(): void {
    this.#unsubscribe?.();
  }

  #inTurn(step: () => void | Promise<void>): void {
    this.#work = this.#work
      .then(() => (this.session.closed ? undefined : step()))
      .catch((error) => this.session.fail(error));
  }

  async #pushSome(): Promise<void> {
    const { edge, connection, session } = this;
    const some = this.#unnumbered.splice(0, LETTERS_PER_REQUEST);
    if (some.length === 0) return;
    const seqs = some.map(({ entry }) => entry.seq);
    const numbers = await edge.bus.request(mailbox.numbers, { userId: session.user.id, seqs });
    for (const [index, { entry, delivery }] of some.entries()) {
      const { from, text, at } = entry.message;
      const number = numbers[index];
      if (!number || session.closed) continue;
      connection.send(encodeLetter(edge.settings.dialect, { number, from: from.name, text, at }), delivery.done);
    }
  }
}
