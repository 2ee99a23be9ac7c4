// A search goes to every other client. Results go straight to an active searcher, and through the hub to a passive one.

import { hostAndPort } from '@partyline/runtime';
import { addressKindOf, type Client } from '../client.ts';
import type { Command, Nick, SearchResult } from '../codec/index.ts';
import type { Hub } from '../hub.ts';
import { relay, type SearchBroadcast } from '../relay.ts';

const RESULTS_PER_SEARCH = 2000;

export function search(client: Client, command: Command<'Search' | 'MultiSearch'>): void {
  const { hub, connection, library, user } = client;
  const { query } = command;
  client.spend('searchesPerMinute');
  client.resultsAllowed = RESULTS_PER_SEARCH;
  const listener = 'port' in command ? { address: connection.address, port: command.port } : undefined;
  hub.broadcast({ kind: 'search', userId: user.id, from: hub.codec.nick(user.name), query: query.raw, listener });
  if (library) connection.track(library.answerSearch(client, query, listener), command);
}

/** COMPAT: ncdc answers searches for a hash without announcing `TTHSearch`, so those go to every client too. */
export function showSearch({ codec }: Hub, clients: Iterable<Client>, event: SearchBroadcast): void {
  const { userId, from, query, listener } = event;
  const passive = codec.encode({ kind: 'Search', from, query });
  const active = listener && {
    addressKind: addressKindOf(listener.address),
    bytes: codec.encode({ kind: 'Search', from, query, endpoint: hostAndPort(listener.address, listener.port) }),
  };
  for (const client of clients) {
    if (client.user.id === userId || client.supports('ChatOnly') || client.connection.congested) continue;
    client.connection.send(active && client.reaches(active.addressKind) ? active.bytes : passive);
  }
}

/** Relays a result to a passive searcher. If the searcher has left, the result is dropped without a refusal. */
export function passResult(client: Client, { to, result }: Command<'SR'>): void {
  const searcher = client.find(to);
  if (searcher) relay(client.lobby.session, searcher, { kind: 'result', result });
}

export function showResult(client: Client, from: Nick, result: string | SearchResult): void {
  if (client.resultsAllowed === 0) return;
  client.resultsAllowed--;
  client.send({ kind: 'SR', from, result, hubAddress: client.hubAddress });
}
