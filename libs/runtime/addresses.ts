import { BlockList, isIP } from 'node:net';

interface AddressRange {
  network: string;
  prefix: number;
  family: 'ipv4' | 'ipv6';
}

/** Parses an address such as `10.0.0.1` or a range such as `10.0.0.0/8`. Returns undefined for anything else. */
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

/** Returns the address without its zone, and without the IPv6 prefix that a dual-stack socket puts before IPv4. */
export function plainAddress(address: string): string {
  return address.replace(/^::ffff:(?=\d+\.)/i, '').replace(/%.*/, '');
}

/** Matches the IPv6 addresses that each stand for one IPv4 host: the mapped ones, and those that NAT64 translates. */
const standsForIpv4 = addressMatcher(['::ffff:0:0/96', '64:ff9b::/96']);

/**
 * Returns the key under which limits per address count this address. For IPv6 that is its /64, since whoever has one
 * address can use all the others in it.
 */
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

/** Returns whether `host` is a wildcard that listens on every address. No client can be told to connect to it. */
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

/** Returns how far away an address can be reached from: 0 for this machine, 1 for a private network, 2 for anywhere. */
export function reachOf(address: string): number {
  if (address === 'localhost') return 0;
  if (isIP(address) === 0) return 2;
  return isOnlyLocal(address) ? 0 : isPrivate(address) ? 1 : 2;
}

/**
 * Returns whether a client at `asker` may be told to connect to `address`. For a client that is further off, a loopback
 * or private address would lead to its own machine or network, and would reveal how ours is laid out.
 */
export function mayTellAddress(address: string, asker: string): boolean {
  return reachOf(address) >= reachOf(asker);
}

export function hostAndPort(host: string, port: number): string {
  return isIP(host) === 6 ? `[${host}]:${port}` : `${host}:${port}`;
}
