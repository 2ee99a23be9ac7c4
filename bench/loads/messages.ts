import { setTimeout as sleep } from 'node:timers/promises';
import { XmppClient } from '../clients/xmpp.ts';
import { count, type Figures, type Load } from '../measure.ts';
import type { Server } from '../servers.ts';
import { type Pace, Traffic } from '../traffic.ts';
import {
  FULL_WINDOW,
  lobbyScenario,
  measureRate,
  newRoomScenario,
  pairScenario,
  type Scenario,
  SPEAKERS,
  withScenario,
} from './scenarios.ts';

const USERS = 100;
const STEADY: Pace = { perSecond: 100 };

const pairs = async (server: Server): Promise<Scenario> => pairScenario(await XmppClient.many(server, USERS));
const oneRoom = async (server: Server): Promise<Scenario> => newRoomScenario(await XmppClient.many(server, USERS));

export const direct: Load = {
  title: 'Direct messages, 100 users',
  accounts: USERS,
  run: async (server, seconds) =>
    withScenario(await pairs(server), (scenario) => measureRate(server, scenario, seconds)),
};

export const room: Load = {
  title: 'One room of 100 users',
  accounts: USERS,
  run: async (server, seconds) =>
    withScenario(await oneRoom(server), (scenario) => measureRate(server, scenario, seconds)),
};

export const mixed: Load = {
  title: 'One room of 1,000 users over five protocols',
  accounts: SPEAKERS + 200,
  partylineOnly: true,
  needsFreshServer: true,
  run: async (server, seconds) =>
    withScenario(await lobbyScenario(server, 1000), (scenario) => measureRate(server, scenario, seconds)),
};

export const latency: Load = {
  title: 'Latency at 100 direct messages a second',
  accounts: USERS,
  async run(server, seconds) {
    const figures = await withScenario(await pairs(server), (scenario) =>
      measureRate(server, scenario, seconds, STEADY),
    );
    return { 'p50 ms': figures['p50 ms'], 'p99 ms': figures['p99 ms'], 'CPU ms/1000': figures['CPU ms/1000'] };
  },
};

/** Returns a load that counts bus messages and SQL statements per delivery, less those that an idle server makes. */
function countingLoad(title: string, arrange: (server: Server) => Promise<Scenario>): Load {
  const countsOf = async (server: Server, { routes }: Scenario, seconds: number): Promise<Figures> => {
    const figures: Figures = {};
    const ways = { alone: [routes.slice(0, 1), { perSecond: 20 }], batched: [routes, FULL_WINDOW] } as const;
    for (const [way, [some, pace]] of Object.entries(ways)) {
      let deliveries = 0;
      const { busMessages, statements } = await count(server, async () => {
        deliveries = (await new Traffic(some).run(pace, sleep(seconds * 1000))).count;
      });
      const background = await count(server, () => sleep(seconds * 1000));
      figures[`bus, ${way}`] = (busMessages - background.busMessages) / deliveries;
      figures[`statements, ${way}`] = (statements - background.statements) / deliveries;
    }
    return figures;
  };
  return {
    title: `Bus messages and statements per delivery: ${title}`,
    accounts: USERS,
    partylineOnly: true,
    run: async (server, seconds) =>
      withScenario(await arrange(server), (scenario) => countsOf(server, scenario, seconds)),
  };
}

export const directCounts = countingLoad('direct messages', pairs);
export const roomCounts = countingLoad('one room of 100', oneRoom);
