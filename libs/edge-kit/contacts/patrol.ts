import type { Bus } from '@partyline/bus';
import type { Operation } from '@partyline/model';

const PER_ROUND = 1000;

export interface Patrolled {
  readonly patrolId: string;
  /** Gets the core's figure for it, and repairs itself if its own differs. */
  compare(figure: number): void;
}

/** Finds copies that have missed an event. A round checks a fixed number, so idle sessions add no load. */
export class Patrol {
  /** The one checked longest ago comes first. */
  readonly members = new Set<Patrolled>();

  constructor(
    private readonly bus: Bus,
    private readonly figures: Operation<string[], number[]>,
  ) {}

  async round(): Promise<void> {
    const due: Patrolled[] = [];
    for (const member of this.members) if (due.push(member) === PER_ROUND) break;
    if (due.length === 0) return;
    const ids = due.map(({ patrolId }) => patrolId);
    const figures = await this.bus.request(this.figures, ids, { patienceMs: 0 });
    for (const [index, member] of due.entries()) {
      if (!this.members.delete(member)) continue;
      this.members.add(member);
      member.compare(figures[index] ?? 0);
    }
  }

  /** For when many events may have been lost. */
  async everyone(): Promise<void> {
    for (let left = this.members.size; left > 0; left -= PER_ROUND) await this.round();
  }
}
