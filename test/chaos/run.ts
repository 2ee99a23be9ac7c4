import { setTimeout as sleep } from 'node:timers/promises';
import { seededRandom } from '@partyline/testkit';
import type { History } from './checker.ts';
import { Crowd } from './crowd.ts';
import { FAULTS, type Fault } from './faults.ts';
import { Rig } from './rig.ts';

const WARM_UP_MS = 200;

export interface Plan {
  /** Fixes the faults, their victims and their lengths. How they meet the traffic is up to the machine. */
  seed: number;
  leaseSeconds: number;
  longestOutageMs: number;
}

export interface Outcome {
  /** From the fault's end until those still connected have all heard from each other. */
  recoveryMs: number;
  /** From its start until the users of the edge that it ended are listed nowhere. */
  ghostMs: number;
  /** Connections that ended though their edge process was healthy. */
  bystanders: number;
}

/** A cluster with users talking on it, ready to be struck. */
export class ChaosRun {
  readonly #random: () => number;

  private constructor(
    private readonly plan: Plan,
    readonly rig: Rig,
    private readonly crowd: Crowd,
  ) {
    this.#random = seededRandom(plan.seed);
  }

  static async start(folder: string, plan: Plan): Promise<ChaosRun> {
    const rig = await Rig.start(folder, seededRandom(plan.seed + 1), { 'presence.leaseSeconds': plan.leaseSeconds });
    try {
      return new ChaosRun(plan, rig, await Crowd.gather(rig, seededRandom(plan.seed + 2)));
    } catch (error) {
      await rig.stop();
      throw error;
    }
  }

  anyFault(): string {
    const names = Object.keys(FAULTS);
    return names[Math.floor(this.#random() * names.length)] as string;
  }

  /** Rejects if service never comes back, or a ghost never leaves. */
  async strike(name: string): Promise<Outcome> {
    const { crowd, rig, plan } = this;
    const fault = FAULTS[name] as Fault;
    const replica = Math.floor(2 * this.#random());
    const outageMs = this.#random() * plan.longestOutageMs;
    const victims = crowd.live.filter(({ regular }) => fault.endsEdge && regular.replica === replica);
    const others = crowd.live.filter((talker) => !victims.includes(talker));

    let ghostMs = Promise.resolve(0);
    await crowd.chatterDuring(async () => {
      await sleep(WARM_UP_MS);
      if (fault.endsEdge) ghostMs = timed(crowd.seeOff(victims));
      await fault.strike({ rig, replica, outageMs, leaseMs: plan.leaseSeconds * 1000 });
    });
    const [recoveryMs] = await Promise.all([timed(crowd.callRoll(others)), ghostMs]);
    await Promise.all(victims.map(({ ended }) => ended));
    await this.#regroup();
    return { recoveryMs, ghostMs: await ghostMs, bystanders: others.filter(({ live }) => !live).length };
  }

  async history(): Promise<History> {
    const transcripts = this.crowd.talkers.map(({ transcript }) => transcript);
    const log: string[] = [];
    for (let query: string | undefined = ''; query !== undefined; ) {
      const { body } = await this.rig.admin.admin('GET', `/rooms/lobby/messages?limit=500${query}`);
      log.push(...body.items.map(({ text }: { text: string }) => text));
      query = body.next === null ? undefined : `&cursor=${encodeURIComponent(body.next)}`;
    }
    return { log, transcripts };
  }

  async stop(): Promise<void> {
    this.crowd.disperse();
    await this.rig.stop();
  }

  /** Until everyone is back, and has stayed for a whole roll call. */
  async #regroup(): Promise<void> {
    await this.crowd.reconnect();
    const everyone = this.crowd.live;
    await this.crowd.callRoll(everyone);
    if (everyone.some(({ live }) => !live)) await this.#regroup();
  }
}

async function timed(work: Promise<void>): Promise<number> {
  const start = performance.now();
  await work;
  return performance.now() - start;
}
