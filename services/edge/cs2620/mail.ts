import { randomUUID } from 'node:crypto';
import { type Edge, type Session, u32 } from '@partyline/edge-kit';
import { accounts, mailbox, Refusal } from '@partyline/model';
import { accountsData, lettersData, MAX_DATA_BYTES, MAX_TEXT_BYTES } from './codec/replies.ts';
import type { Paging } from './codec/requests.ts';
import type { Settings } from './settings.ts';

/**
 * Mailbox queries get a long timeout, because a mailbox is indexed when it is first opened, and its history may be
 * long.
 */
const LONG_TIMEOUT = { timeoutMs: 30_000 };

function rangeOf({ page, pageSize }: Paging): { offset: number; limit: number } {
  if (page < 1 || pageSize < 1) throw new Refusal('invalid', 'Page size and page number count from 1');
  return { offset: (page - 1) * pageSize, limit: pageSize };
}

/** The operations that need a login. Those that return a buffer return the data of their response. */
export class Mail {
  constructor(
    private readonly edge: Edge<Settings>,
    private readonly session: Session,
  ) {}

  async countUnread(): Promise<number> {
    const query = { userId: this.session.user.id, offset: 0, limit: 0, maxBytes: 0 };
    return (await this.edge.bus.request(mailbox.letters, query, LONG_TIMEOUT)).total;
  }

  async listAccounts(request: Paging & { pattern: string }): Promise<Buffer> {
    const { total, names } = await this.edge.bus.request(accounts.search, {
      glob: request.pattern || '*',
      ...rangeOf(request),
    });
    return accountsData(total, names);
  }

  async send({ to, text }: { to: string; text: string }): Promise<Buffer> {
    if (Buffer.byteLength(text) > MAX_TEXT_BYTES) {
      throw new Refusal('too-large', `A message can be at most ${MAX_TEXT_BYTES} bytes`);
    }
    const { id } = await this.#requireUser(to);
    const { receivedSeq } = await this.session.tell({ id }, text);
    const [number] = await this.edge.bus.request(mailbox.numbers, { userId: id, seqs: [receivedSeq] });
    return u32(number ?? 0);
  }

  /** Returns a page of messages, and marks as read only those that fitted on it. */
  async read(request: Paging & { partner?: string }): Promise<Buffer> {
    const { bus, settings } = this.edge;
    const userId = this.session.user.id;
    const query = { userId, from: request.partner, ...rangeOf(request), maxBytes: MAX_DATA_BYTES };
    const { total, letters } = await bus.request(mailbox.letters, query, LONG_TIMEOUT);
    if (request.partner !== undefined && total === 0) await this.#requireUser(request.partner);
    const { data, count } = lettersData(settings.dialect, { ...request, total, letters });
    const numbers = letters.slice(0, count).map(({ number }) => number);
    if (count > 0) await bus.request(mailbox.markRead, { userId, numbers });
    return data;
  }

  remove(numbers: number[]): Promise<void> {
    return this.edge.bus.request(mailbox.remove, { id: randomUUID(), userId: this.session.user.id, numbers });
  }

  async #requireUser(name: string): Promise<{ id: string }> {
    const user = await this.edge.findUser({ name });
    if (!user) throw new Refusal('not-found', `Nobody is called ${name}`);
    return user;
  }
}
