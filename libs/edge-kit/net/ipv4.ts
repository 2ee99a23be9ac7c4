import { lookup } from 'node:dns/promises';
import { networkInterfaces } from 'node:os';

/** Returns a host's IPv4 address, if it has one. Some protocols have room for an address but not for a name. */
export async function lookUpIpv4(host: string): Promise<string | undefined> {
  const found = await lookup(host, { family: 4 }).catch(() => undefined);
  return found?.address;
}

export interface Subnet {
  /** This machine's address on the subnet. */
  address: string;
  /** That address with the length of its prefix, such as `10.1.2.3/20`. */
  cidr: string | null;
  broadcast: string;
}

export function broadcastAddress(address: string, netmask: string): string {
  const mask = netmask.split('.').map(Number);
  const bytes = address.split('.').map((byte, index) => Number(byte) | (255 - (mask[index] ?? 0)));
  return bytes.join('.');
}

/** Returns the IPv4 subnets that this machine is on, other than loopback. */
export function subnets(): Subnet[] {
  return Object.values(networkInterfaces())
    .flatMap((addresses) => addresses ?? [])
    .filter(({ family, internal }) => family === 'IPv4' && !internal)
    .map(({ address, cidr, netmask }) => ({ address, cidr, broadcast: broadcastAddress(address, netmask) }));
}
