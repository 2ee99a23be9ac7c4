import { setTimeout as sleep } from 'node:timers/promises';
import { NATS_PASSWORD, natsConfig, type Rig, type Tier } from './rig.ts';

export interface Circumstances {
  rig: Rig;
  replica: number;
  leaseMs: number;
  /** For how long something stays broken. */
  outageMs: number;
}

export interface Fault {
  /** Whether it ends the connections to one edge process. */
  endsEdge?: boolean;
  /** Resolves when all is mended. */
  strike(circumstances: Circumstances): Promise<void>;
}

function kill(tier: Tier): Fault['strike'] {
  return async ({ rig, replica, outageMs }) => {
    await rig.process(tier, replica).child.stop('SIGKILL');
    await sleep(outageMs);
    await rig.launch(tier, replica);
  };
}

function freeze(tier: Tier): Fault['strike'] {
  return async ({ rig, replica, leaseMs, outageMs }) => {
    const { process } = rig.process(tier, replica).child;
    process.kill('SIGSTOP');
    await sleep(1.3 * leaseMs + outageMs);
    process.kill('SIGCONT');
  };
}

export const FAULTS: Record<string, Fault> = {
  'kill -9 a core': { strike: kill('core') },
  'kill -9 an edge': { strike: kill('edge'), endsEdge: true },
  'freeze a core': { strike: freeze('core') },
  'freeze an edge': { strike: freeze('edge'), endsEdge: true },
  'kill -9 an outbox worker': { strike: kill('outbox') },
  'freeze an outbox worker': { strike: freeze('outbox') },

  'kill -9 NATS': {
    async strike({ rig: { nats }, outageMs }) {
      await nats.stop();
      await sleep(outageMs);
      await nats.resume();
    },
  },

  'kill -9 PostgreSQL': {
    async strike({ rig, outageMs }) {
      process.kill(rig.postmasterPid, 'SIGKILL');
      await sleep(outageMs);
      while (!(await rig.postgres.revive())) await sleep(50);
    },
  },

  'the database goes silent': {
    async strike({ rig: { databaseRelay }, outageMs }) {
      databaseRelay.silence();
      await sleep(4 * outageMs);
      databaseRelay.resume();
    },
  },

  'NATS refuses the password': {
    async strike({ rig: { nats }, outageMs }) {
      await nats.reconfigure(natsConfig('another'));
      // Long enough for each process to be refused several times.
      await sleep(1500 + outageMs);
      await nats.reconfigure(natsConfig(NATS_PASSWORD));
    },
  },

  'drop, repeat and delay': {
    async strike({ rig: { bus }, outageMs }) {
      bus.shares = { drop: 0.05, repeat: 0.3, delay: 0.1 };
      await sleep(500 + outageMs);
      bus.shares = { drop: 0, repeat: 0, delay: 0 };
    },
  },
};
