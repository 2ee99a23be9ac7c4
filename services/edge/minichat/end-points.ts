// Messages carry their sender's address and port. The server's must be the one that the client dialled, and a client's
// may be forged.

import { isIPv4 } from 'node:net';
import { lookUpIpv4, type Remote, subnets } from '@partyline/edge-kit';
import { addressMatcher, type GeneralSettings, isLoopback } from '@partyline/runtime';

/**
 * Returns where to send answers. Clients send from a socket that they never read, so the port is the one that the
 * message claims. The claimed address is believed only on loopback, so that nobody can aim us at a third party.
 */
export function replyEndPoint(claimed: Remote, source: Remote): Remote {
  const local = isLoopback(claimed.address) && isLoopback(source.address);
  return { address: local ? claimed.address : source.address, port: claimed.port };
}

/**
 * Returns the address that the client probably dialled. A socket that is bound to every address does not say which one
 * a datagram came to, so our address on the client's subnet is chosen.
 */
export async function dialledAddress({ host, publicHost }: GeneralSettings, client: Remote): Promise<string> {
  const named = await lookUpIpv4(publicHost ?? host);
  if (named && isIPv4(named) && named !== '0.0.0.0') return named;
  if (isLoopback(client.address)) return client.address;
  const own = subnets();
  const nearest = own.find(({ cidr }) => cidr && addressMatcher([cidr])(client.address)) ?? own[0];
  return nearest?.address ?? '127.0.0.1';
}
