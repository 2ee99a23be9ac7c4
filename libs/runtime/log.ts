import { type Logger, pino } from 'pino';
import type { Meter } from './metrics.ts';

export type Log = Logger;

/** Returns a logger that writes JSON lines to standard output, or readable lines when that is a terminal. */
export async function createLog(level: string): Promise<Log> {
  if (!process.stdout.isTTY) return pino({ level });
  const { build } = await import('pino-pretty');
  return pino({ level }, build({ ignore: 'pid,hostname', singleLine: true, sync: true }));
}

/**
 * Returns a logger that also counts its errors. Only the server's own failures are logged as errors, so this one place
 * counts them all.
 */
export function countingErrors(log: Log, errors: Meter): Log {
  const counting = log.child({});
  counting.error = (...args: Parameters<Log['error']>) => {
    errors.value++;
    log.error(...args);
  };
  return counting;
}
