import { isIPv4 } from 'node:net';
import { directory, type Listing, type NewListing, presence, type SessionInfo, THIS_SERVER } from '@partyline/model';
import { mayTellAddress, type Runtime } from '@partyline/runtime';

const RENEW_MS = 8000;
const LIFETIME_MS = 20_000;

/** Returns the main sessions of a protocol, on all processes. */
export async function sessionsOn({ bus }: Runtime, protocol: string): Promise<SessionInfo[]> {
  const sessions: SessionInfo[] = [];
  for await (const page of bus.pages(presence.list, { protocol, mainOnly: true })) sessions.push(...page);
  return sessions;
}

/** Keeps one of our own ports in the directory of servers for as long as the process runs. */
export function keepListed(runtime: Runtime, describe: () => Promise<Omit<NewListing, 'address'>>): void {
  const renew = runtime.every(RENEW_MS, 'listing this server', async () => {
    const listing = { ...(await describe()), address: THIS_SERVER, lifetimeMs: LIFETIME_MS };
    await runtime.bus.request(directory.register, listing);
  });
  renew();
}

/**
 * Returns the listed servers that a client at `asker` can reach over IPv4. Our own ports are at `ownAddress`,
 * or are left out without one.
 */
export async function listedOnIpv4(
  { bus }: Runtime,
  network: string,
  asker: string,
  ownAddress = '',
): Promise<Listing[]> {
  const listings: Listing[] = [];
  for await (const page of bus.pages(directory.list, { network })) listings.push(...page);
  return listings
    .map((listing) => (listing.address === THIS_SERVER ? { ...listing, address: ownAddress } : listing))
    .filter(({ address }) => isIPv4(address) && mayTellAddress(address, asker));
}
