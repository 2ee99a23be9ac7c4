// The download queue. Each edge process keeps one, for the users whose main connections it holds.
//
// Every download has a slot. A slot at position zero has its turn, and keeps it until it is dropped. Waiting slots get
// their turn in order of arrival, as far as the limits for the process, the user and the address allow.
//
// The transfer connection may reach another process, so it polls the queue over the bus: first to learn that its turn
// has come, and then to show that it is still running.

import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { type ByteStream, cutOff, type Edge, sharePerAddress, u32 } from '@partyline/edge-kit';
import { isRefusal, type Operation, operation, Refusal } from '@partyline/model';
import { addressGroup } from '@partyline/runtime';
import type { Fields } from '../codec/index.ts';
import { Field, Type } from '../codec/numbers.ts';
import type { Settings } from '../settings.ts';

const MAX_SLOTS_PER_USER = 100;
const POLL_WAITING_MS = 250;
const POLL_RUNNING_MS = 2000;
/** A download that has its turn loses it if it has not polled for this long. */
const SILENCE_MS = 60_000;

/** What the queue needs of the client that asked for a download. */
interface Downloader {
  readonly connection: { readonly address: string };
  emit(type: number, fields: Fields): void;
}

/** Identifies a slot from any edge process. */
export interface SlotRef {
  queueId: string;
  slotId: string;
}

export interface Slot {
  readonly place: SlotRef;
  readonly client: Downloader;
  readonly userId: string;
  readonly address: string;
  /** The place among the waiting downloads, counted from one, or zero once the download has its turn. */
  position: number;
  /** The ticket's number. Until it has been issued, the client is not told of changes of position. */
  reference?: number;
  lastSeenAt: number;
}

/** Returns the bus operation that polls a queue. Its result is whether the slot has its turn. */
function turnOperation(queueId: string): Operation<{ slotId: string; done?: boolean }, boolean> {
  return operation(`hotline.downloads.${queueId}`);
}

export class DownloadQueue {
  readonly #id = randomUUID();
  /** The slots by id, in order of arrival. */
  readonly #slots = new Map<string, Slot>();

  constructor(private readonly edge: Edge<Settings>) {
    const { runtime, bus } = edge;
    const stop = bus.serve(turnOperation(this.#id), async ({ slotId, done }) => {
      const slot = this.#slots.get(slotId);
      if (done) this.drop((other) => other === slot);
      else if (slot) slot.lastSeenAt = Date.now();
      else throw new Refusal('not-found', 'The download has lost its place in the queue');
      return slot?.position === 0;
    });
    runtime.onStop(stop);
    runtime.every(SILENCE_MS / 6, 'freeing download slots', async () =>
      this.drop(({ position, lastSeenAt }) => position === 0 && Date.now() - lastSeenAt > SILENCE_MS),
    );
  }

  add(client: Downloader, userId: string): Slot {
    if ([...this.#slots.values()].filter((slot) => slot.userId === userId).length >= MAX_SLOTS_PER_USER) {
      throw new Refusal('rate-limited', `You can queue at most ${MAX_SLOTS_PER_USER} downloads`);
    }
    const address = addressGroup(client.connection.address);
    const slot = {
      place: { queueId: this.#id, slotId: randomUUID() },
      client,
      userId,
      address,
      position: -1,
      lastSeenAt: 0,
    };
    this.#slots.set(slot.place.slotId, slot);
    this.#advance();
    return slot;
  }

  drop(matches: (slot: Slot) => boolean): void {
    const before = this.#slots.size;
    for (const [slotId, slot] of this.#slots) if (matches(slot)) this.#slots.delete(slotId);
    if (this.#slots.size < before) this.#advance();
  }

  /** Gives their turn to the slots that the limits allow, renumbers the rest, and tells the clients. */
  #advance(): void {
    const { downloads, downloadsPerUser } = this.edge.settings;
    const running = [...this.#slots.values()].filter(({ position }) => position === 0);
    const perAddress = sharePerAddress(this.edge.runtime.settings, downloads);
    let waiting = 0;
    for (const slot of this.#slots.values()) {
      if (slot.position === 0) continue;
      const starts =
        running.length < downloads &&
        running.filter(({ userId }) => userId === slot.userId).length < downloadsPerUser &&
        running.filter(({ address }) => address === slot.address).length < perAddress;
      if (starts) running.push(slot);
      const position = starts ? 0 : ++waiting;
      if (position === slot.position) continue;
      Object.assign(slot, { position, lastSeenAt: Date.now() });
      if (slot.reference === undefined) continue;
      slot.client.emit(Type.queuePosition, [
        [Field.reference, u32(slot.reference)],
        [Field.waiting, position],
      ]);
    }
  }
}

/**
 * Waits for a download's turn, runs `send`, and frees the slot. Old clients connect at once and wait here, while newer
 * ones connect when they are told position zero.
 */
export async function sendInTurn(
  { bus, runtime }: Edge<Settings>,
  socket: ByteStream,
  { queueId, slotId }: SlotRef,
  send: () => Promise<void>,
): Promise<void> {
  const turn = turnOperation(queueId);
  let reporting: NodeJS.Timeout | undefined;
  try {
    while (!(await bus.request(turn, { slotId }))) {
      if (socket.stream.destroyed) throw cutOff();
      socket.keepAlive();
      await sleep(POLL_WAITING_MS);
    }
    // A download goes on if its queue's process has stopped, but ends if its slot was dropped, as after a kick.
    const report = (): Promise<unknown> =>
      bus
        .request(turn, { slotId }, { patienceMs: 0 })
        .catch((error) => isRefusal(error, 'not-found') && socket.stream.destroy());
    reporting = setInterval(report, POLL_RUNNING_MS);
    await send();
  } finally {
    clearInterval(reporting);
    bus
      .request(turn, { slotId, done: true }, { patienceMs: 0 })
      .catch((error) => runtime.report(error, 'ending a download'));
  }
}
