// Loads that measure what it costs when users log in, stay idle and leave.

import { setTimeout as sleep } from 'node:timers/promises';
import { disconnectAll, inParallel } from '../clients/client.ts';
import { enterLobby, LOBBY_PROTOCOLS } from '../clients/lobby.ts';
import { XmppClient } from '../clients/xmpp.ts';
import { type Figures, GENERATOR_SHARE, Latencies, type Load, measure } from '../measure.ts';
import { Traffic } from '../traffic.ts';
import { usageOf } from '../usage.ts';
import { lobbyScenario, pairScenario, SPEAKERS, withScenario } from './scenarios.ts';

const LOGINS_AT_ONCE = 20;
const IDLE_USERS = 10_000;
const SETTLING_MS = 5000;
const CROWD = 2000;
const SOAK = { residents: 20, visitors: 100, stayMs: 10_000, perSecond: 20, parts: 10 };

export const login: Load = {
  title: 'Logins, PLAIN against 4,096 rounds',
  accounts: 5 * LOGINS_AT_ONCE,
  async run(server, seconds) {
    const logInFor = async (ms: number): Promise<Latencies> => {
      const latencies = new Latencies();
      const stopAt = performance.now() + ms;
      await inParallel(LOGINS_AT_ONCE, async (worker) => {
        for (let round = 0; performance.now() < stopAt; round++) {
          const began = performance.now();
          const client = await XmppClient.logIn(server, 5 * worker + (round % 5));
          latencies.add(performance.now() - began);
          await client.logOut();
        }
      });
      return latencies;
    };
    await logInFor(2000);
    const [logins, cost] = await measure(server, () => logInFor(seconds * 1000));
    return {
      'logins/s': logins.count / cost.seconds,
      ...logins.figures,
      'CPU ms each': cost.cpuMs / logins.count,
      [GENERATOR_SHARE]: cost.generatorShare,
    };
  },
};

export const idle: Load = {
  title: '10,000 idle connections',
  accounts: IDLE_USERS,
  needsFreshServer: true,
  async run(server, seconds) {
    const [[clients, rest], { growthKiB }] = await measure(server, async () => {
      const online = await XmppClient.many(server, IDLE_USERS);
      await sleep(SETTLING_MS);
      return [online, (await measure(server, () => sleep(seconds * 1000)))[1]] as const;
    });
    disconnectAll(clients);
    return { 'KiB each': growthKiB / IDLE_USERS, '% of a core': rest.cpuMs / rest.seconds / 10 };
  },
};

export const crowd: Load = {
  title: '2,000 users entering the lobby at once over five protocols, during 10 messages a second',
  accounts: SPEAKERS + CROWD / LOBBY_PROTOCOLS.length,
  partylineOnly: true,
  needsFreshServer: true,
  run: async (server) =>
    withScenario(await lobbyScenario(server, SPEAKERS), async ({ routes }) => {
      const entering = measure(server, () => inParallel(CROWD, (index) => enterLobby(server, index, SPEAKERS), CROWD));
      const chat = await new Traffic(routes).run({ perSecond: 10 }, entering);
      const [clients, cost] = await entering;
      disconnectAll(clients);
      const { seconds, cpuMs, memoryKiB, generatorShare } = cost;
      return {
        seconds,
        'CPU s': cpuMs / 1000,
        ...chat.figures,
        MiB: memoryKiB / 1024,
        [GENERATOR_SHARE]: generatorShare,
      };
    }),
};

export const soak: Load = {
  title: "MiB of Partyline's own processes after each tenth of the time, with users coming and going",
  accounts: SOAK.residents + SOAK.visitors / LOBBY_PROTOCOLS.length,
  partylineOnly: true,
  needsFreshServer: true,
  async run(server, seconds) {
    const stopAt = performance.now() + seconds * 1000;
    const lobby = await lobbyScenario(server, SPEAKERS);
    const writers = SOAK.residents - SPEAKERS;
    const pairs = pairScenario(await inParallel(writers, (index) => XmppClient.comeOnline(server, SPEAKERS + index)));
    const figures: Figures = { visits: 0 };
    let visits = 0;

    const comeAndGo = async (index: number): Promise<void> => {
      await sleep((SOAK.stayMs * index) / SOAK.visitors);
      for (; performance.now() < stopAt; visits++) {
        const visitor = await enterLobby(server, index, SOAK.residents);
        const [host] = pairs.clients;
        host?.send(`<message to='${visitor.name}@localhost' type='chat'><body>Welcome</body></message>`);
        await sleep(SOAK.stayMs);
        disconnectAll([visitor]);
      }
    };
    const watchMemory = async (): Promise<void> => {
      for (let part = 1; part <= SOAK.parts; part++) {
        await sleep((seconds * 1000) / SOAK.parts);
        figures[`${part}/${SOAK.parts}`] = usageOf(server.pids).memoryKiB / 1024;
      }
    };
    const end = Promise.all([inParallel(SOAK.visitors, comeAndGo, SOAK.visitors), watchMemory()]);
    await new Traffic([...lobby.routes, ...pairs.routes]).run(SOAK, end);
    disconnectAll([...lobby.clients, ...pairs.clients]);
    return { ...figures, visits };
  },
};
