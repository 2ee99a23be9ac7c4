// Who downloads now, and who is next. As in eMule, a client keeps its place without staying connected.

import { addressGroup } from '@partyline/runtime';

const FORGET_AFTER_MS = 3_600_000;

/** A connection on which a client has said who it is. */
export interface Downloader {
  begin(): void;
}

export interface Applicant {
  /** As observed. With the user hash, it says who this is. */
  address: string;
  userHash: string;
  id: number;
  port: number;
}

export interface Waiter extends Applicant {
  hash: string;
  askedAt: number;
  downloader?: Downloader;
  /** Whether it has been called since it last asked. */
  called: boolean;
}

export interface QueueOptions {
  slots: number;
  places: number;
  placesPerAddress: number;
  /** Tries to bring about a connection, which then `arrives`. Resolves when its time for that is over. */
  call(waiter: Waiter): Promise<void>;
}

const keyOf = ({ address, userHash }: Applicant): string => `${address} ${userHash}`;

export class UploadQueue {
  readonly #active = new Set<Downloader>();
  /** In order of arrival. */
  readonly #waiters = new Map<string, Waiter>();
  /** A slot is held for each of these. */
  readonly #beingCalled = new Set<Waiter>();

  constructor(
    private readonly options: QueueOptions,
    private readonly now: () => number = () => performance.now(),
  ) {}

  get full(): boolean {
    return this.#active.size >= this.options.slots && this.#waiters.size >= this.options.places;
  }

  /** Whether anyone could use a slot that came free. */
  get inDemand(): boolean {
    for (const { downloader, called } of this.#waiters.values()) if (downloader || !called) return true;
    return false;
  }

  /** Returns the rank; zero when the download has begun; undefined when there is no room. */
  ask(applicant: Applicant, hash: string, downloader: Downloader): number | undefined {
    const key = keyOf(applicant);
    const known = this.#waiters.get(key);
    const waiter = Object.assign(known ?? {}, applicant, { hash, downloader, askedAt: this.now(), called: false });
    this.#waiters.set(key, waiter);
    this.#beingCalled.delete(waiter);
    this.#advance();
    if (this.#active.has(downloader)) return 0;

    const waiters = [...this.#waiters.values()];
    const group = addressGroup(applicant.address);
    const neighbours = waiters.filter(({ address }) => addressGroup(address) === group);
    if (known || (waiters.length <= this.options.places && neighbours.length <= this.options.placesPerAddress)) {
      return waiters.indexOf(waiter) + 1;
    }
    this.#waiters.delete(key);
    return undefined;
  }

  /** For a re-ask over UDP, which names only the file. It keeps the place, as asking over TCP does. */
  renew(address: string, hash: string): number | undefined {
    const waiters = [...this.#waiters.values()];
    const meant = waiters.filter((waiter) => waiter.address === address && waiter.hash === hash);
    for (const waiter of meant) Object.assign(waiter, { askedAt: this.now(), called: this.#beingCalled.has(waiter) });
    this.#advance();
    return meant[0] && waiters.indexOf(meant[0]) + 1;
  }

  arrives(applicant: Applicant, downloader: Downloader): void {
    const waiter = this.#waiters.get(keyOf(applicant));
    if (!waiter) return;
    Object.assign(waiter, applicant, { downloader });
    this.#beingCalled.delete(waiter);
    this.#advance();
  }

  /** Frees its slot. A place in the queue is kept. */
  release(applicant: Applicant, downloader: Downloader): void {
    const waiter = this.#waiters.get(keyOf(applicant));
    if (waiter?.downloader === downloader) waiter.downloader = undefined;
    if (this.#active.delete(downloader)) this.#advance();
  }

  cancel(applicant: Applicant, downloader: Downloader): void {
    this.#waiters.delete(keyOf(applicant));
    this.release(applicant, downloader);
  }

  forgetSilent(): void {
    for (const [key, { askedAt }] of this.#waiters)
      if (this.now() - askedAt > FORGET_AFTER_MS) this.#waiters.delete(key);
  }

  /** One who could not be reached is passed over, and stays first in line. */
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
