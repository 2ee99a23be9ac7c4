// The upload queue of one process: who holds a slot, and who is next.
//
// - As in eMule, a client keeps its place without staying connected, for an hour after it last asked.
// - When its turn comes, a connected client begins at once. Any other is called, and a slot is held for it meanwhile.
// - Active downloads and held slots together never exceed the number of slots.
// - A client that did not answer keeps its place, but is not called again until it has asked again.

import { addressGroup } from '@partyline/runtime';

const EXPIRY_MS = 3_600_000;

/** A connection on which a client has said who it is. `begin` tells it that it has been given a slot. */
export interface Downloader {
  begin(): void;
}

export interface RemoteClient {
  /** The address that we observed. Together with the user hash, it identifies the client. */
  address: string;
  userHash: string;
  id: number;
  port: number;
}

export interface Waiter extends RemoteClient {
  hash: string;
  askedAt: number;
  downloader?: Downloader;
  /** Whether the client has been called since it last asked. */
  called: boolean;
}

export interface QueueOptions {
  slots: number;
  places: number;
  placesPerAddress: number;
  /**
   * Tries to get a connection with the client, which then reports to `connected`. Resolves when the attempt is over.
   */
  call(waiter: Waiter): Promise<void>;
}

const keyOf = ({ address, userHash }: RemoteClient): string => `${address} ${userHash}`;

export class UploadQueue {
  readonly #active = new Set<Downloader>();
  /** The waiting clients, in order of arrival. */
  readonly #waiters = new Map<string, Waiter>();
  /** The clients that are being called now. A slot is held for each. */
  readonly #beingCalled = new Set<Waiter>();

  constructor(
    private readonly options: QueueOptions,
    private readonly now: () => number = () => performance.now(),
  ) {}

  get full(): boolean {
    return this.#active.size >= this.options.slots && this.#waiters.size >= this.options.places;
  }

  /** Whether any waiting client could use a slot that came free: one that is connected, or has yet to be called. */
  get hasWaitingClient(): boolean {
    for (const { downloader, called } of this.#waiters.values()) if (downloader || !called) return true;
    return false;
  }

  /**
   * Asks for a slot. Returns the client's rank, zero if its download has begun, or undefined if the queue has no room.
   */
  ask(client: RemoteClient, hash: string, downloader: Downloader): number | undefined {
    const key = keyOf(client);
    const known = this.#waiters.get(key);
    const waiter = Object.assign(known ?? {}, client, { hash, downloader, askedAt: this.now(), called: false });
    this.#waiters.set(key, waiter);
    this.#beingCalled.delete(waiter);
    this.#advance();
    if (this.#active.has(downloader)) return 0;

    const waiters = [...this.#waiters.values()];
    const group = addressGroup(client.address);
    const sameAddress = waiters.filter(({ address }) => addressGroup(address) === group);
    if (known || (waiters.length <= this.options.places && sameAddress.length <= this.options.placesPerAddress)) {
      return waiters.indexOf(waiter) + 1;
    }
    this.#waiters.delete(key);
    return undefined;
  }

  /**
   * Renews a place for a re-ask over UDP, which names only the file. Returns the rank, or undefined if there is none.
   */
  renew(address: string, hash: string): number | undefined {
    const waiters = [...this.#waiters.values()];
    const matching = waiters.filter((waiter) => waiter.address === address && waiter.hash === hash);
    for (const waiter of matching)
      Object.assign(waiter, { askedAt: this.now(), called: this.#beingCalled.has(waiter) });
    this.#advance();
    return matching[0] && waiters.indexOf(matching[0]) + 1;
  }

  connected(client: RemoteClient, downloader: Downloader): void {
    const waiter = this.#waiters.get(keyOf(client));
    if (!waiter) return;
    Object.assign(waiter, client, { downloader });
    this.#beingCalled.delete(waiter);
    this.#advance();
  }

  /** Frees the slot that this connection holds, if any. A place in the queue is kept. */
  release(client: RemoteClient, downloader: Downloader): void {
    const waiter = this.#waiters.get(keyOf(client));
    if (waiter?.downloader === downloader) waiter.downloader = undefined;
    if (this.#active.delete(downloader)) this.#advance();
  }

  cancel(client: RemoteClient, downloader: Downloader): void {
    this.#waiters.delete(keyOf(client));
    this.release(client, downloader);
  }

  dropExpired(): void {
    for (const [key, { askedAt }] of this.#waiters) if (this.now() - askedAt > EXPIRY_MS) this.#waiters.delete(key);
  }

  /** Gives out the free slots in order. A client that could not be reached is passed over, but keeps its place. */
  #advance(): void {
    for (const [key, waiter] of this.#waiters) {
      if (this.#active.size + this.#beingCalled.size >= this.options.slots) return;
      if (waiter.downloader) {
        this.#waiters.delete(key);
        this.#active.add(waiter.downloader);
        waiter.downloader.begin();
      } else if (!waiter.called) {
        waiter.called = true;
        this.#beingCalled.add(waiter);
        void this.options.call(waiter).then(() => this.#beingCalled.delete(waiter) && this.#advance());
      }
    }
  }
}
