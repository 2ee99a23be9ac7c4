// A scenario is a set of connected clients, and the routes along which they write to each other.

import { setTimeout as sleep } from 'node:timers/promises';
import { type Client, disconnectAll, inParallel } from '../clients/client.ts';
import { enterLobby, LOBBY } from '../clients/lobby.ts';
import { XmppClient } from '../clients/xmpp.ts';
import { type Figures, GENERATOR_SHARE, measure } from '../measure.ts';
import type { Server } from '../servers.ts';
import { type Pace, type Route, Traffic } from '../traffic.ts';

const WARM_UP_MS = 2000;
export const SPEAKERS = 5;
export const FULL_WINDOW: Pace = { window: 4 };

type Rate = Figures & Record<'p50 ms' | 'p99 ms' | 'CPU ms/1000', number>;

export interface Scenario {
  clients: Client[];
  routes: Route[];
}

/** Pairs the clients off. The first of each pair writes to the bare address of the second. */
export function pairScenario(clients: XmppClient[]): Scenario {
  const routes = clients.flatMap((sender, index): Route[] => {
    const reader = clients[index + 1];
    return reader && index % 2 === 0 ? [{ sender, readers: [reader], to: reader.address, type: 'chat' }] : [];
  });
  return { clients, routes };
}

/** Has the first few clients speak in the room `to`. Every client's copy counts as a delivery. */
export function roomScenario(to: string, clients: Client[]): Scenario {
  const routes = clients
    .slice(0, SPEAKERS)
    .map((sender): Route => ({ sender, readers: clients, to, type: 'groupchat' }));
  return { clients, routes };
}

export async function newRoomScenario(clients: XmppClient[]): Promise<Scenario> {
  const [owner, ...others] = clients;
  const room = (await owner?.openRoom()) ?? '';
  await Promise.all(others.map((client) => client.join(room)));
  return roomScenario(room, clients);
}

/** Fills the lobby with `size` clients. The speakers are on XMPP, and the others are spread over five protocols. */
export async function lobbyScenario(server: Server, size: number): Promise<Scenario> {
  const speakers = await Promise.all((await XmppClient.many(server, SPEAKERS)).map((client) => client.join(LOBBY)));
  const others = await inParallel(size - SPEAKERS, (index) => enterLobby(server, index, SPEAKERS));
  return roomScenario(LOBBY, [...speakers, ...others]);
}

/** Warms the server up, then measures its deliveries for `seconds`. The clients stay connected. */
export async function measureRate(
  server: Server,
  { routes }: Scenario,
  seconds: number,
  pace = FULL_WINDOW,
): Promise<Rate> {
  const traffic = new Traffic(routes);
  await traffic.run(pace, sleep(WARM_UP_MS));
  const [deliveries, cost] = await measure(server, () => traffic.run(pace, sleep(seconds * 1000)));
  return {
    'deliveries/s': deliveries.count / cost.seconds,
    ...deliveries.figures,
    'CPU ms/1000': (1000 * cost.cpuMs) / deliveries.count,
    MiB: cost.memoryKiB / 1024,
    [GENERATOR_SHARE]: cost.generatorShare,
  };
}

/** Runs `work`, and then disconnects the scenario's clients. */
export async function withScenario<Result>(
  scenario: Scenario,
  work: (scenario: Scenario) => Promise<Result>,
): Promise<Result> {
  const result = await work(scenario);
  disconnectAll(scenario.clients);
  return result;
}
