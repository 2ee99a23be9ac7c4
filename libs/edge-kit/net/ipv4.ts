import { lookup } from 'node:dns/promises';

/** For protocols that have no room for a host name. Undefined if the host has no IPv4 address. */
export async function lookUpIpv4(host: string): Promise<string | undefined> {
  const found = await lookup(host, { family: 4 }).catch(() => undefined);
  return found?.address;
}
