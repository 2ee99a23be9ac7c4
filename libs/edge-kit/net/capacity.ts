// Limits how many connections one process holds, in all and per address.

import type { Socket } from 'node:net';
import { Refusal } from '@partyline/model';
import type { Runtime } from '@partyline/runtime';
import { AddressCounts, limitPerAddress, tooManyFromAddress } from './per-address.ts';

/** Telling a client that the server is full takes a connection too. Beyond this many, the oldest is cut off. */
const MAX_BEING_REFUSED = 32;
/** This many of the process's open files are kept for the database, the bus, listening ports and file transfers. */
const RESERVED_FILES = 192;
const FEW_FILES = 8192;

function openFileLimit(): number {
  // The report would otherwise look up the name of each socket's address.
  Object.assign(process.report, { excludeNetwork: true });
  const { userLimits } = process.report.getReport() as { userLimits?: { open_files?: { soft: number | string } } };
  return Number(userLimits?.open_files?.soft) || Number.POSITIVE_INFINITY;
}

let knownFileLimit: number | undefined;

export class Capacity {
  readonly #perAddress = new AddressCounts();
  readonly #beingRefused = new Set<Socket>();
  readonly #maxOpen: number;
  #open = 0;

  constructor(private readonly runtime: Runtime) {
    knownFileLimit ??= openFileLimit();
    const files = knownFileLimit;
    this.#maxOpen = Math.min(runtime.settings.limits.connections, Math.max(files - RESERVED_FILES, files >> 2));
    if (files < FEW_FILES) {
      runtime.log.warn(
        `This process may have only ${files} files open, so it takes at most ${this.#maxOpen} connections. Raise the limit with ulimit -n, or with LimitNOFILE under systemd.`,
      );
    }
  }

  /** Counts a socket until it closes. Returns a refusal if the process has no room for it. */
  admit(socket: Socket): Refusal | undefined {
    if (this.#open < this.#maxOpen) {
      this.#open++;
      socket.on('close', () => this.#open--);
      return undefined;
    }
    this.#beingRefused.add(socket.on('close', () => this.#beingRefused.delete(socket)));
    const [oldest] = this.#beingRefused;
    if (oldest && this.#beingRefused.size > MAX_BEING_REFUSED) this.#beingRefused.delete(oldest.destroy());
    return new Refusal('full', `The server is full: it takes at most ${this.#maxOpen} connections`);
  }

  /**
   * Counts a socket or an HTTP exchange against its address until it closes, and returns a refusal if the address has
   * too many. Beyond twice the limit, it is destroyed without an explanation.
   */
  admitFrom(
    address: string,
    held: { on(event: 'close', listener: () => void): unknown; destroy(): unknown },
  ): Refusal | undefined {
    this.#perAddress.add(address);
    held.on('close', () => this.#perAddress.remove(address));
    const count = this.#perAddress.of(address);
    const limit = limitPerAddress(this.runtime.settings);
    if (count > 2 * limit) held.destroy();
    return count > limit ? tooManyFromAddress(limit, 'connections') : undefined;
  }
}
