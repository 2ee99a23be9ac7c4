// Finds pooled connections whose server has gone silent, as in a failover, where no packet ever says so.
//
// A deadline on each query would also end those that are merely slow. So when a connection has waited a while without
// a byte, the server is asked over a new connection whether it is still at work on that one. If it is not, or cannot be
// asked, the connection is destroyed. Its query then fails as `unavailable`, which every caller repeats.

import type { Socket } from 'node:net';
import pg from 'pg';
import { connectUnprepared, disconnect } from './connect.ts';

const CHECK_EVERY_MS = 500;
const SILENCE_MS = 2500;
const PROBE_DEADLINE_MS = 2000;

interface Watched {
  /** The process id of the connection's backend. It is unknown until the connection has been set up. */
  pid?: number;
  /** Whether the client has sent something that is not yet fully answered. */
  waiting: boolean;
  bytesRead: number;
  quietSince: number;
}

const socketOf = (client: pg.Client): Socket => client.connection.stream as Socket;

export class Watchdog {
  readonly #clients = new Map<pg.Client, Watched>();
  readonly #timer = setInterval(() => void this.#check(), CHECK_EVERY_MS).unref();
  #checking = false;

  constructor(
    private readonly url: string,
    private readonly onSilence: () => void,
  ) {}

  /** Begins to watch a client that is about to connect. */
  watch(client: pg.Client): void {
    const watched: Watched = { waiting: true, bytesRead: 0, quietSince: performance.now() };
    this.#clients.set(client, watched);
    client.on('end', () => this.#clients.delete(client));
    client.on('drain', () => {
      watched.waiting = false;
    });
  }

  identify(client: pg.ClientBase, pid: number): void {
    const watched = this.#clients.get(client as pg.Client);
    if (watched) watched.pid = pid;
  }

  querying(client: pg.Client): void {
    const watched = this.#clients.get(client);
    if (!watched || watched.waiting) return;
    watched.waiting = true;
    watched.quietSince = performance.now();
  }

  stop(): void {
    clearInterval(this.#timer);
  }

  async #check(): Promise<void> {
    const suspects = this.#checking ? [] : this.#silent();
    if (suspects.length === 0) return;
    this.#checking = true;
    const working = await this.#stillWorking(suspects.flatMap(([, { pid }]) => pid ?? []));
    // This pause lets an answer arrive that was already on its way while we asked.
    await new Promise((resolve) => setTimeout(resolve, 100));
    this.#checking = false;

    const stillSilent = new Map(this.#silent());
    const dead = suspects.filter(([client, { pid = 0 }]) => stillSilent.has(client) && !working.includes(pid));
    for (const [, watched] of suspects) watched.quietSince = performance.now();
    if (dead.length === 0) return;
    this.onSilence();
    // The idle connections are most likely dead too, and finding that out would cost one request each.
    const idle = [...this.#clients].filter(([, { waiting }]) => !waiting);
    for (const [client] of [...dead, ...idle]) {
      this.#clients.delete(client);
      socketOf(client).destroy();
    }
  }

  #silent(): [pg.Client, Watched][] {
    const now = performance.now();
    return [...this.#clients].filter(([client, watched]) => {
      const { bytesRead } = socketOf(client);
      if (bytesRead !== watched.bytesRead) Object.assign(watched, { bytesRead, quietSince: now });
      return watched.waiting && now - watched.quietSince >= SILENCE_MS;
    });
  }

  /** Returns those of the backends that are running a statement, as opposed to waiting for us. */
  async #stillWorking(pids: number[]): Promise<number[]> {
    let client: pg.Client | undefined;
    try {
      client = await connectUnprepared(this.url, PROBE_DEADLINE_MS);
      const { rows } = await client.query<{ pid: number }>(
        `select pid from pg_stat_activity
         where pid = any($1) and state in ('active', 'disabled') and wait_event_type is distinct from 'Client'`,
        [pids],
      );
      return rows.map(({ pid }) => pid);
    } catch (error) {
      // A server that refuses one more connection is alive, and may well be working on the others.
      return error instanceof pg.DatabaseError ? pids : [];
    } finally {
      if (client) void disconnect(client);
    }
  }
}
