import type { Unsubscribe } from '@partyline/bus';
import type { Connection, Delivery, Edge, Session } from '@partyline/edge-kit';
import { type InboxEntry, mailbox } from '@partyline/model';
import { encodeDeletion, encodeLetter } from './codec/replies.ts';
import type { Settings } from './settings.ts';

const LETTERS_PER_REQUEST = 100;

/**
 * Tells a client of new and deleted messages, in the order in which they happened. A push carries the message's number
 * in the mailbox, which has to be looked up first, so all pushes go through one queue.
 */
export class Pushes {
  readonly #unnumbered: { entry: InboxEntry; delivery: Delivery }[] = [];
  #work = Promise.resolve();
  #unsubscribe: Unsubscribe | undefined;

  constructor(
    private readonly edge: Edge<Settings>,
    private readonly connection: Connection,
    private readonly session: Session,
  ) {}

  /** Starts pushing. Messages that came before the login are not pushed; the client finds them in its mailbox. */
  start(): Promise<void> {
    const { edge, connection, session } = this;
    session.checkOpen();
    this.#unsubscribe = edge.bus.subscribe(mailbox.deletions(session.user.id), (ids) =>
      this.#enqueue(() => connection.send(encodeDeletion(edge.settings.dialect, ids))),
    );
    const received = (entry: InboxEntry, delivery: Delivery): void => {
      this.#unnumbered.push({ entry, delivery });
      this.#enqueue(() => this.#pushBatch());
    };
    return session.openInbox({ received }, { waiting: false });
  }

  stop(): void {
    this.#unsubscribe?.();
  }

  #enqueue(step: () => void | Promise<void>): void {
    this.#work = this.#work
      .then(() => (this.session.closed ? undefined : step()))
      .catch((error) => this.session.fail(error));
  }

  async #pushBatch(): Promise<void> {
    const { edge, connection, session } = this;
    const batch = this.#unnumbered.splice(0, LETTERS_PER_REQUEST);
    if (batch.length === 0) return;
    const seqs = batch.map(({ entry }) => entry.seq);
    const numbers = await edge.bus.request(mailbox.numbers, { userId: session.user.id, seqs });
    for (const [index, { entry, delivery }] of batch.entries()) {
      const { from, text, at } = entry.message;
      const number = numbers[index];
      if (!number || session.closed) continue;
      connection.send(encodeLetter(edge.settings.dialect, { number, from: from.name, text, at }), delivery.done);
    }
  }
}
