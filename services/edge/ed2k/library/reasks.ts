// A re-ask is a datagram in which a waiting client asks for its rank. It may reach any process, and each has its own
// queue, so the question is put to all of them over the bus.

import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Remote, UdpPort } from '@partyline/edge-kit';
import { type Topic, topic } from '@partyline/model';
import type { Runtime } from '@partyline/runtime';
import { answers } from '../codec/datagrams.ts';
import type { Catalog } from './catalog.ts';
import type { UploadQueue } from './queue.ts';

/** How long the other processes have to find the client, before this one answers that its queue is full. */
const FULL_AFTER_MS = 250;

const questions = topic<{ processId: string; hash: string; from: Remote }>('ed2k.reasks');
const ranks = (processId: string): Topic<{ rank: number; from: Remote }> => topic(`ed2k.ranks.${processId}`);
const keyOf = ({ address, port }: Remote): string => `${address} ${port}`;

export class Reasks {
  readonly #processId = randomUUID();
  readonly #unanswered = new Set<string>();
  #udp: UdpPort | undefined;

  constructor(
    private readonly runtime: Runtime,
    private readonly catalog: Catalog,
    private readonly queue: UploadQueue,
  ) {
    const { bus } = runtime;
    bus.subscribe(questions, ({ processId, hash, from }) => {
      const rank = queue.renew(from.address, hash);
      if (rank) bus.publish(ranks(processId), { rank, from });
    });
    bus.subscribe(ranks(this.#processId), ({ rank, from }) => {
      this.#unanswered.delete(keyOf(from));
      this.#udp?.reply(answers.rank(rank), from);
    });
  }

  /**
   * Answers a re-ask. While there is room, a client that is in no queue gets no answer, which makes it ask over TCP.
   */
  async ask(hash: string, from: Remote, udp: UdpPort): Promise<void> {
    if (!this.catalog.files.has(hash)) return void udp.reply(answers.fileNotFound(), from);
    this.#udp = udp;
    this.runtime.bus.publish(questions, { processId: this.#processId, hash, from });
    if (!this.queue.full) return;
    this.#unanswered.add(keyOf(from));
    await sleep(FULL_AFTER_MS);
    if (this.#unanswered.delete(keyOf(from))) udp.reply(answers.queueFull(), from);
  }
}
