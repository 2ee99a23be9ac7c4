import { unavailable } from './transport.ts';

interface Queue {
  underWay: number;
  /** The callers that wait for a permit. Each is told whether the attempt that freed its permit was answered. */
  waiting: ((answered: boolean) => void)[];
}

/**
 * Limits how many attempts on one subject are under way, and queues the rest in order. A crowd's requests would
 * otherwise time out in the service's queue, and their repeats would lengthen it.
 */
export class KeyedSemaphore {
  readonly #queues = new Map<string, Queue>();

  constructor(private readonly atOnce = 32) {}

  waitingFor(subject: string): number {
    return this.#queues.get(subject)?.waiting.length ?? 0;
  }

  /**
   * Runs `attempt` once a permit is free. A caller that has waited beyond `giveUpAt` is refused only if the attempt
   * before it went unanswered, since a service that is merely busy will still answer.
   */
  async take<Reply>(subject: string, giveUpAt: number, attempt: () => Promise<Reply>): Promise<Reply> {
    const queue = this.#queues.get(subject) ?? { underWay: 0, waiting: [] };
    this.#queues.set(subject, queue);
    let answered = false;
    try {
      if (queue.underWay < this.atOnce) queue.underWay++;
      else if (!(await waitIn(queue)) && performance.now() >= giveUpAt) throw unavailable();
      const reply = await attempt();
      answered = true;
      return reply;
    } finally {
      const next = queue.waiting.shift();
      if (next) next(answered);
      else if (--queue.underWay === 0) this.#queues.delete(subject);
    }
  }
}

function waitIn({ waiting }: Queue): Promise<boolean> {
  return new Promise((resolve) => waiting.push(resolve));
}
