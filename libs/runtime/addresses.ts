import { BlockList, isIP } from 'node:net';

interface AddressRange {
  network: string;
  prefix: number;
  family: 'ipv4' | 'ipv6';
}

/** Reads `10.0.0.1` or `10.0.0.0/8`. */
export function parseAddressRange(text: string): AddressRange | undefined {
  const [, network = '', prefix] = /^([^/%]+)(?:\/(\d{1,3}))?$/.exec(text) ?? [];
  const version = isIP(network);
  const bits = version === 4 ? 32 : 128;
  if (version === 0 || Number(prefix ?? 0) > bits) return undefined;
  return { network, prefix: Number(prefix ?? bits), family: version === 4 ? 'ipv4' : 'ipv6' };
}

export function addressMatcher(ranges: readonly string[]): (address: string) => boolean {
  if (ranges.length === 0) return () => false;
  const list = new BlockList();
  for (const range of ranges.flatMap((text) => parseAddressRange(text) ?? [])) {
    list.addSubnet(range.network, range.prefix, range.family);
  }
  return (address) => list.check(address, isIP(address) === 6 ? 'ipv6' : 'ipv4');
}

/** Without the IPv6 wrapping that a dual-stack socket puts on IPv4, and without a zone. */
export function plainAddress(address: string): string {
  return address.replace(/^::ffff:(?=\d+\.)/i, '').replace(/%.*/, '');
}

/** Ranges of IPv6 in which each address stands for an IPv4 host: mapped, and translated by NAT64. */
const standsForIpv4 = addressMatcher(['::ffff:0:0/96', '64:ff9b::/96']);

/** What a limit per address counts as one. Whoever has an IPv6 address can use all others of its /64. */
export function addressGroup(address: string): string {
  if (isIP(address) !== 6 || standsForIpv4(address)) return address;
  const [head = [], tail = []] = address
    .replace(/%.*/, '')
    .replace(/[\d.]+\.\d+$/, '0:0')
    .split('::')
    .map((half) => half.split(':').filter(Boolean));
  const words = [...head, ...Array<string>(8 - head.length - tail.length).fill('0'), ...tail];
  const network = words.slice(0, 4).map((word) => Number.parseInt(word, 16).toString(16));
  return `${network.join(':')}::/64`;
}

/** Whether listening on it means listening on all, so that it is no address to tell a client. */
export function isEveryAddress(host: string): boolean {
  return host === '0.0.0.0' || host === '::';
}

export function isLoopback(address: string): boolean {
  return address === 'localhost' || address === '::1' || address.startsWith('127.');
}

const isOnlyLocal = addressMatcher(['127.0.0.0/8', '0.0.0.0/8', '::1', '::']);
const isPrivate = addressMatcher([
  '10.0.0.0/8',
  '100.64.0.0/10',
  '169.254.0.0/16',
  '172.16.0.0/12',
  '192.168.0.0/16',
  'fc00::/7',
  'fe80::/10',
]);

/** Ranks an address by how far away it can be reached from: this machine, a private network, or anywhere. */
export function reachOf(address: string): number {
  if (address === 'localhost') return 0;
  if (isIP(address) === 0) return 2;
  return isOnlyLocal(address) ? 0 : isPrivate(address) ? 1 : 2;
}

/**
 * Whether a client at `asker` may be told to connect to `address`. Someone further off would reach their own
 * machine or network by a loopback or private address, and would learn how ours is laid out.
 */
export function mayTellAddress(address: string, asker: string): boolean {
  return reachOf(address) >= reachOf(asker);
}

export function hostAndPort(host: string, port: number): string {
  return isIP(host) === 6 ? `[${host}]:${port}` : `${host}:${port}`;
}
