// The download queue. It is kept where the user's main connection is, and a transfer asks it over the bus.

import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { cutOff, type Edge, sharePerAddress, u32 } from '@partyline/edge-kit';
import { isRefusal, type Operation, operation, Refusal } from '@partyline/model';
import { addressGroup } from '@partyline/runtime';
import type { Client } from '../client.ts';
import { Field, Type } from '../codec/numbers.ts';
import type { Settings } from '../settings.ts';
import type { Transfer } from './orders.ts';

const MAX_SLOTS_PER_USER = 100;
const ASK_WAITING_MS = 250;
const ASK_RUNNING_MS = 2000;
/** A download that has not begun or reported for this long gives up its turn. */
const SILENCE_MS = 60_000;

export interface Place {
  queueId: string;
  slotId: string;
}

export interface Slot {
  readonly place: Place;
  readonly client: Client;
  readonly userId: string;
  readonly address: string;
  /** Zero while it is its turn. */
  position: number;
  /** Undefined until the client is being told it. */
  reference?: number;
  heardAt: number;
}

/** Answers whether it is the slot's turn. */
function turnAt(queueId: string): Operation<{ slotId: string; done?: boolean }, boolean> {
  return operation(`hotline.downloads.${queueId}`);
}

export class DownloadQueue {
  readonly #id = randomUUID();
  /** In order of arrival. */
  readonly #slots = new Map<string, Slot>();

  constructor(private readonly edge: Edge<Settings>) {
    const { runtime, bus } = edge;
    const stop = bus.serve(turnAt(this.#id), async ({ slotId, done }) => {
      const slot = this.#slots.get(slotId);
      if (done) this.drop((other) => other === slot);
      else if (slot) slot.heardAt = Date.now();
      else throw new Refusal('not-found', 'The download has lost its place in the queue');
      return slot?.position === 0;
    });
    runtime.onStop(stop);
    runtime.every(SILENCE_MS / 6, 'freeing download slots', async () =>
      this.drop(({ position, heardAt }) => position === 0 && Date.now() - heardAt > SILENCE_MS),
    );
  }

  add(client: Client, userId: string): Slot {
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
      heardAt: 0,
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
      Object.assign(slot, { position, heardAt: Date.now() });
      if (slot.reference === undefined) continue;
      slot.client.emit(Type.queuePosition, [
        [Field.reference, u32(slot.reference)],
        [Field.waiting, position],
      ]);
    }
  }
}

/** Old clients connect at once, and new ones when they are told position zero. Either may wait here. */
export async function inTurn(
  { edge, channel }: Transfer,
  { queueId, slotId }: Place,
  send: () => Promise<void>,
): Promise<void> {
  const { bus, runtime } = edge;
  const turn = turnAt(queueId);
  let reporting: NodeJS.Timeout | undefined;
  try {
    while (!(await bus.request(turn, { slotId }))) {
      if (channel.stream.destroyed) throw cutOff();
      channel.keepAlive();
      await sleep(ASK_WAITING_MS);
    }
    // A download outlives its queue's process, but not its user's being thrown out.
    const report = (): Promise<unknown> =>
      bus
        .request(turn, { slotId }, { patienceMs: 0 })
        .catch((error) => isRefusal(error, 'not-found') && channel.stream.destroy());
    reporting = setInterval(report, ASK_RUNNING_MS);
    await send();
  } finally {
    clearInterval(reporting);
    bus
      .request(turn, { slotId, done: true }, { patienceMs: 0 })
      .catch((error) => runtime.report(error, 'ending a download'));
  }
}
