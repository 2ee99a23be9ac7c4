import { lookup } from 'node:dns/promises';
import { networkInterfaces } from 'node:os';

/** For protocols that have no room for a host name. Undefined if the host has no IPv4 address. */
export async function lookUpIpv4(host: string): Promise<string | undefined> {
  const found = await lookup(host, { family: 4 }).catch(() => undefined);
  return found?.address;
}

export interface Subnet {
  /** Ours. */
  address: string;
  /** Such as `10.1.2.3/20`. */
  cidr: string | null;
  broadcast: string;
}

export function broadcastAddress(address: string, netmask: string): string {
  const mask = netmask.split('.').map(Number);
  const bytes = address.split('.').map((byte, index) => Number(byte) | (255 - (mask[index] ?? 0)));
  return bytes.join('.');
}

/** Those that this machine is on, other than loopback. */
export function subnets(): Subnet[] {
  return Object.values(networkInterfaces())
    .flatMap((addresses) => addresses ?? [])
    .filter(({ family, internal }) => family === 'IPv4' && !internal)
    .map(({ address, cidr, netmask }) => ({ address, cidr, broadcast: broadcastAddress(address, netmask) }));
}
