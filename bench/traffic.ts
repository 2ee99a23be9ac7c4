// Sends numbered messages along fixed routes. Every copy is checked, and one that is lost, doubled or reordered fails
// the run.

import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Client } from './clients/client.ts';
import { Latencies } from './measure.ts';

const BODY_BYTES = 100;
const DRAIN_TIMEOUT_MS = 60_000;
const LONGEST_TOKEN = 32;

export interface Route {
  /** The sender is an XMPP client. Its readers may be on any protocol. */
  sender: Client;
  readers: Client[];
  to: string;
  type: 'chat' | 'groupchat';
}

/**
 * How fast to send. `window` keeps that many messages under way on each route. `perSecond` sends that many a second
 * over all routes, whether or not the server keeps up.
 */
export type Pace = { window: number } | { perSecond: number };

interface Flow extends Route {
  id: number;
  sent: number;
  underWay: Map<number, { sentAt: number; awaited: number }>;
}

export class Traffic {
  readonly #tag = randomUUID().slice(0, 8);
  readonly #flows: Flow[];
  #latencies = new Latencies();
  #window = 0;
  #failure: string | undefined;

  constructor(routes: Route[]) {
    this.#flows = routes.map((route, id) => ({ ...route, id, sent: 0, underWay: new Map() }));
    const expected = new Map<Client, Map<number, number>>();
    for (const { id, readers } of this.#flows) {
      for (const reader of readers) expected.set(reader, (expected.get(reader) ?? new Map()).set(id, 0));
    }
    for (const [reader, nextByFlow] of expected) this.#listen(reader, nextByFlow);
  }

  /** Sends until `end` settles, then waits for the messages still under way. Returns one latency for each delivery. */
  async run(pace: Pace, end: Promise<unknown>): Promise<Latencies> {
    this.#latencies = new Latencies();
    const stop = 'window' in pace ? this.#keepFull(pace.window) : this.#keepPace(pace.perSecond);
    await end.finally(stop);
    const giveUpAt = performance.now() + DRAIN_TIMEOUT_MS;
    while (!this.#failure && this.#flows.some(({ underWay }) => underWay.size > 0)) {
      if (performance.now() > giveUpAt) this.#failure = 'Messages were lost';
      await sleep(5);
    }
    if (this.#failure) throw new Error(this.#failure);
    return this.#latencies;
  }

  #keepFull(window: number): () => void {
    this.#window = window;
    for (const flow of this.#flows) this.#send(flow, window);
    return () => {
      this.#window = 0;
    };
  }

  #keepPace(perSecond: number): () => void {
    const began = performance.now();
    let sent = 0;
    const timer = setInterval(() => {
      for (const due = Math.round(((performance.now() - began) / 1000) * perSecond); sent < due; sent++) {
        this.#send(this.#flows[sent % this.#flows.length] as Flow, 1);
      }
    }, 1000 / perSecond);
    return () => clearInterval(timer);
  }

  #send(flow: Flow, count: number): void {
    const sentAt = performance.now();
    let xml = '';
    for (const last = flow.sent + count; flow.sent < last; flow.sent++) {
      const token = `${this.#tag}.${flow.id}.${flow.sent}`;
      const body = `[${token}]`.padEnd(BODY_BYTES, ' lorem ipsum');
      xml += `<message to='${flow.to}' type='${flow.type}' id='${token}'><body>${body}</body></message>`;
      flow.underWay.set(flow.sent, { sentAt, awaited: flow.readers.length });
    }
    flow.sender.send(xml);
  }

  #listen(reader: Client, nextByFlow: Map<number, number>): void {
    const token = new RegExp(`\\[${this.#tag}\\.(\\d+)\\.(\\d+)\\]`, 'g');
    let carried = '';
    reader.onText = (chunk) => {
      const text = carried + chunk;
      const now = performance.now();
      let consumed = 0;
      for (let match = token.exec(text); match; match = token.exec(text)) {
        consumed = token.lastIndex;
        const flow = this.#flows[Number(match[1])];
        const number = Number(match[2]);
        const message = flow?.underWay.get(number);
        if (!flow || !message || nextByFlow.get(flow.id) !== number) {
          this.#failure ??= `${reader.name} got ${match[0]} out of turn`;
          continue;
        }
        nextByFlow.set(flow.id, number + 1);
        this.#latencies.add(now - message.sentAt);
        if (--message.awaited > 0) continue;
        flow.underWay.delete(number);
        if (this.#window > 0) this.#send(flow, 1);
      }
      carried = text.slice(Math.max(consumed, text.length - LONGEST_TOKEN));
    };
  }
}
