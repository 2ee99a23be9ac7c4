// Messages carry addresses. Ours must be the one that the client dialled, and theirs cannot be taken on trust.

import { isIPv4 } from 'node:net';
import { lookUpIpv4, type Remote, subnets } from '@partyline/edge-kit';
import { addressMatcher, type GeneralSettings, isLoopback } from '@partyline/runtime';

/** Where to answer. Clients send from a socket that nobody reads, so the port is always the one that they name. */
export function answerAt(claimed: Remote, source: Remote): Remote {
  const local = isLoopback(claimed.address) && isLoopback(source.address);
  return { address: local ? claimed.address : source.address, port: claimed.port };
}

/** A socket that is bound to every address does not say which one a datagram came to, so the nearest is taken. */
export async function dialledAddress({ host, publicHost }: GeneralSettings, client: Remote): Promise<string> {
  const named = await lookUpIpv4(publicHost ?? host);
  if (named && isIPv4(named) && named !== '0.0.0.0') return named;
  if (isLoopback(client.address)) return client.address;
  const own = subnets();
  const nearest = own.find(({ cidr }) => cidr && addressMatcher([cidr])(client.address)) ?? own[0];
  return nearest?.address ?? '127.0.0.1';
}
