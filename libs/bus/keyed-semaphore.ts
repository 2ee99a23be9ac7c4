import { unavailable } from './transport.ts';

interface Line {
  underWay: number;
  /** Each is told whether the attempt before it was answered. */
  waiting: ((answered: boolean) => void)[];
}

/**
 * Lets only so many attempts on one subject be under way. A crowd's requests would otherwise time out
 * in the service's queue, and their repeats would lengthen it.
 */
export class KeyedSemaphore {
  readonly #lines = new Map<string, Line>();

  constructor(private readonly atOnce = 32) {}

  waitingFor(subject: string): number {
    return this.#lines.get(subject)?.waiting.length ?? 0;
  }

  /** One that has waited beyond `giveUpAt` still gets its turn, unless the service has stopped answering. */
  async take<Reply>(subject: string, giveUpAt: number, attempt: () => Promise<Reply>): Promise<Reply> {
    const line = this.#lines.get(subject) ?? { underWay: 0, waiting: [] };
    this.#lines.set(subject, line);
    let answered = false;
    try {
      if (line.underWay < this.atOnce) line.underWay++;
      else if (!(await waitIn(line)) && performance.now() >= giveUpAt) throw unavailable();
      const reply = await attempt();
      answered = true;
      return reply;
    } finally {
      const next = line.waiting.shift();
      if (next) next(answered);
      else if (--line.underWay === 0) this.#lines.delete(subject);
    }
  }
}

function waitIn({ waiting }: Line): Promise<boolean> {
  return new Promise((resolve) => waiting.push(resolve));
}
