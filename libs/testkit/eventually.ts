import { setTimeout as sleep } from 'node:timers/promises';

/** How long a test waits for something. It can be generous, because only a failing test waits this long. */
export const PATIENCE_MS = 20_000;

/** Repeats `check` until it stops throwing, and returns what it then gives. */
export async function eventually<Result>(
  check: () => Result | Promise<Result>,
  patienceMs = PATIENCE_MS,
): Promise<Result> {
  const giveUpAt = performance.now() + patienceMs;
  for (let delay = 2; ; delay = Math.min(2 * delay, 100)) {
    try {
      return await check();
    } catch (error) {
      if (performance.now() > giveUpAt) throw error;
      await sleep(delay);
    }
  }
}
