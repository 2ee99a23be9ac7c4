import { networkInterfaces } from 'node:os';

export interface Subnet {
  /** Ours. */
  address: string;
  broadcast: string;
}

export function broadcastAddress(address: string, netmask: string): string {
  const mask = netmask.split('.').map(Number);
  const bytes = address.split('.').map((byte, index) => Number(byte) | (255 - (mask[index] ?? 0)));
  return bytes.join('.');
}

export function subnets(): Subnet[] {
  return Object.values(networkInterfaces())
    .flatMap((addresses) => addresses ?? [])
    .filter(({ family, internal }) => family === 'IPv4' && !internal)
    .map(({ address, netmask }) => ({ address, broadcast: broadcastAddress(address, netmask) }));
}
