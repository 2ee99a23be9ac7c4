import { setTimeout as sleep } from 'node:timers/promises';
import type { Log } from './log.ts';

/** A probe must get its answer even when the thing that is checked has gone silent. */
const CHECK_TIMEOUT_MS = 2500;

export interface HealthReport {
  ok: boolean;
  checks: Record<string, boolean>;
}

/** Tracks whether this process can do its work right now, and whether it ever will again. */
export class Health {
  /** Why the process cannot recover. It is undefined for as long as it can. */
  fatalReason: string | undefined;
  readonly #checks = new Map<string, () => unknown>();
  readonly #fatalListeners: (() => void)[] = [];

  constructor(private readonly log: Log) {}

  /** Adds a readiness check. It fails by returning false, by throwing, or by taking too long. */
  add(name: string, check: () => unknown): void {
    this.#checks.set(name, check);
  }

  /** Declares that only a restart can help. From then on `/healthz` fails, with this reason. */
  giveUp(reason: string): void {
    if (this.fatalReason !== undefined) return;
    this.fatalReason = reason;
    this.log.fatal(reason);
    this.add('recoverable', () => false);
    for (const listener of this.#fatalListeners) listener();
  }

  onGiveUp(listener: () => void): void {
    this.#fatalListeners.push(listener);
  }

  async report(): Promise<HealthReport> {
    const timedOut = sleep(CHECK_TIMEOUT_MS, false, { ref: false });
    const results = await Promise.all(
      [...this.#checks].map(async ([name, check]): Promise<[string, boolean]> => {
        try {
          return [name, (await Promise.race([check(), timedOut])) !== false];
        } catch {
          return [name, false];
        }
      }),
    );
    return { ok: results.every(([, ok]) => ok), checks: Object.fromEntries(results) };
  }
}
