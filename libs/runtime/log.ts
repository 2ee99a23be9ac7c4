import { type Logger, pino } from 'pino';

export type Log = Logger;

/** JSON lines on standard output, or readable ones when that is a terminal. */
export async function createLog(level: string): Promise<Log> {
  if (!process.stdout.isTTY) return pino({ level });
  const { build } = await import('pino-pretty');
  return pino({ level }, build({ ignore: 'pid,hostname', singleLine: true, sync: true }));
}
