import type { Refusal } from '@partyline/model';
import { AddressCounts } from '../net/per-address.ts';
import type { Link } from './link.ts';

/** What the process as a whole needs of a session. */
export interface OpenSession {
  readonly id: string;
  readonly protocol: string;
  readonly auxiliary: boolean;
  readonly link: Link;
  guard(action: () => void): void;
  end(reason: Refusal): void;
}

/** The sessions that are open in this process. */
export class SessionRegistry {
  /** The address is kept from the start, because a link that is resumed can come from elsewhere later. */
  readonly #entries = new Map<string, { session: OpenSession; address: string }>();
  readonly #perAddress = new AddressCounts();

  add(session: OpenSession): void {
    const { address } = session.link;
    this.#entries.set(session.id, { session, address });
    this.#perAddress.add(address);
  }

  remove(sessionId: string): void {
    const entry = this.#entries.get(sessionId);
    if (!entry) return;
    this.#entries.delete(sessionId);
    this.#perAddress.remove(entry.address);
  }

  get(sessionId: string): OpenSession | undefined {
    return this.#entries.get(sessionId)?.session;
  }

  countFrom(address: string): number {
    return this.#perAddress.of(address);
  }

  *[Symbol.iterator](): Iterator<OpenSession> {
    for (const { session } of this.#entries.values()) yield session;
  }
}
