// A search goes to everyone. Results go straight to an active searcher, and through the hub to a passive one.

import { hostAndPort } from '@partyline/runtime';
import type { Command, Find, Nick } from '../codec/index.ts';
import type { Hub } from '../hub.ts';
import { placeOf } from '../reach.ts';
import { broadcast, relay, type Searching } from '../relay.ts';
import type { NmdcSession } from '../session.ts';

const RESULTS_PER_SEARCH = 2000;

export function search(client: NmdcSession, command: Command<'Search' | 'MultiSearch'>): void {
  const { hub, connection, user } = client;
  const { query } = command;
  client.spend('searchesPerMinute');
  client.resultsAllowed = RESULTS_PER_SEARCH;
  const listener = 'port' in command ? { address: connection.address, port: command.port } : undefined;
  broadcast(client, { kind: 'search', userId: user.id, from: hub.codec.nick(user.name), query: query.raw, listener });
  if (hub.library) connection.track(hub.library.answer(client, query, listener), command);
}

/** COMPAT: ncdc answers searches for a hash without announcing `TTHSearch`, so everyone gets those too. */
export function showSearch({ clients, codec }: Hub, { userId, from, query, listener }: Searching): void {
  const passive = codec.encode({ kind: 'Search', from, query });
  const active = listener && {
    place: placeOf(listener.address),
    bytes: codec.encode({ kind: 'Search', from, query, endpoint: hostAndPort(listener.address, listener.port) }),
  };
  for (const client of clients) {
    if (client.user.id === userId || client.supports('ChatOnly') || client.connection.congested) continue;
    client.connection.send(active && client.reaches(active.place) ? active.bytes : passive);
  }
}

/** A searcher who has left meanwhile is no fault of the sender's. */
export function passResult(client: NmdcSession, { to, result }: Command<'SR'>): void {
  const searcher = client.find(to);
  if (searcher) relay(client, searcher, { kind: 'result', result });
}

export function showResult(client: NmdcSession, from: Nick, result: string | Find): void {
  if (client.resultsAllowed === 0) return;
  client.resultsAllowed--;
  client.send({ kind: 'SR', from, result, hubAddress: client.hubAddress });
}
