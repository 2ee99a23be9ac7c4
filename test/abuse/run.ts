// A server with default settings and a capped heap, on which two bystanders chat while guests play a scene.

import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { withConnection } from '@partyline/db';
import { Deployment, errorsLogged, type ServerProcess, spawnServer, Wire } from '@partyline/testkit';
import { Bystanders } from '../clients/bystanders.ts';
import { metric } from '../clients/monitor.ts';
import type { Abuser, Scene } from './scenes.ts';

const HEAP_MIB = 256;
const ABUSERS = 3;
const CHAT_EVERY_MS = 100;
/** An abuser keeps this much unsent, so that the server always has more to read. */
const SEND_AHEAD_BYTES = 256 * 1024;
const ABSENT = 'absent';

export interface Outcome {
  /** From a bystander's writing until the other has it, for every line. */
  delaysMs: number[];
  /** By how much the database grew. */
  storedBytes: number;
}

export class AbuseRun {
  #scenes = 0;

  private constructor(
    private readonly process: ServerProcess,
    private readonly server: Deployment,
    private readonly databaseUrl: string,
    private readonly bystanders: Bystanders,
  ) {}

  static async start(data: string, databaseUrl: string): Promise<AbuseRun> {
    const defaults = { rateLimits: undefined, 'accounts.passwordIterations': undefined };
    const node = [process.execPath, `--max-old-space-size=${HEAP_MIB}`];
    const started = await spawnServer([], { data, databaseUrl, ...defaults }, node);
    const server = new Deployment([started.ports], started.ports.admin);
    await server.createAccount(ABSENT);
    return new AbuseRun(started, server, databaseUrl, await Bystanders.enter(server));
  }

  get errors(): string[] {
    const { stdout, stderr } = this.process.child;
    return [...errorsLogged(stdout), ...(stderr ? [stderr] : [])];
  }

  /** On Linux this is the most that the process has ever held. Elsewhere it is what it holds now. */
  async peakMemoryBytes(): Promise<number> {
    if (process.platform !== 'linux') return metric(this.server, 'process_resident_memory_bytes');
    return (
      1024 * Number(/VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${this.process.child.process.pid}/status`, 'utf8'))?.[1])
    );
  }

  /** Rejects if a bystander has been disconnected. Each scene's guests have a new address, and so whole allowances. */
  async play(scene: Scene, durationMs: number): Promise<Outcome> {
    const { server, bystanders } = this;
    const setting = { server, victim: bystanders.reader.name, absent: ABSENT };
    const address = `127.5.0.${++this.#scenes}`;
    const sizeBefore = await this.#databaseSize();
    const abusers: [Abuser, Wire[]][] = [];
    while (abusers.length < ABUSERS) abusers.push(await Wire.gather(() => scene(setting), address));

    const until = performance.now() + durationMs;
    const delaysMs: number[] = [];
    const abusing = abusers.map(([abuser, wires]) => abuse(abuser, wires, until));
    try {
      do {
        const start = performance.now();
        await bystanders.chat();
        delaysMs.push(performance.now() - start);
        await sleep(CHAT_EVERY_MS);
      } while (performance.now() < until);
    } finally {
      await Promise.race([Promise.all(abusing), sleep(CHAT_EVERY_MS)]);
      for (const [{ leave }, wires] of abusers) {
        for (const wire of wires) wire.close();
        void Promise.resolve()
          .then(leave)
          .catch(() => {});
      }
    }
    await bystanders.writer.people?.();
    return { delaysMs, storedBytes: (await this.#databaseSize()) - sizeBefore };
  }

  async stop(): Promise<void> {
    await this.process.child.stop();
  }

  async #databaseSize(): Promise<number> {
    const { rows } = await withConnection(this.databaseUrl, (db) =>
      db.query('select pg_database_size(current_database()) as size'),
    );
    return Number(rows[0].size);
  }
}

async function abuse({ step }: Abuser, wires: Wire[], until: number): Promise<void> {
  for (let round = 0; performance.now() < until; await sleep(5)) {
    if (wires.some(({ socket }) => socket.writableLength > SEND_AHEAD_BYTES)) continue;
    // Being refused or thrown out is the abuser's own affair.
    await Promise.resolve(round++)
      .then(step)
      .catch(() => {});
  }
}
