// Serves the directory of servers. A listing lasts until its `expires_at`, which each heartbeat moves forward.

import { randomInt } from 'node:crypto';
import { acceptRemark, type Core, checkSize, pageSize, toPage } from '@partyline/core-kit';
import { json, type Transaction } from '@partyline/db';
import { badCursor, directory, type Listing, type NewListing, Refusal, THIS_SERVER } from '@partyline/model';
import { addressGroup } from '@partyline/runtime';
import type { Settings } from './settings.ts';

const MAX_NUMBER = 65_535;
const MAX_PAYLOAD_BYTES = 16 * 1024;
const SWEEP_MS = 60_000;

export function serveDirectory(core: Core, { servers, serversPerAddress }: Settings): void {
  const { db } = core;

  async function checkCapacity({ sql }: Transaction, { network, address }: NewListing): Promise<void> {
    const group = address === THIS_SERVER ? null : addressGroup(address);
    const [{ all, own } = { all: 0, own: 0 }] = await sql<{ all: number; own: number }>`
      select count(*) as all,
             count(*) filter (where nullif(split_part(address, '%', 1), ${THIS_SERVER})::inet <<= ${group}::inet) as own
      from listings where network = ${network}`;
    // Our own ports are exempt from the limit, so that strangers who fill the directory cannot keep them out.
    if (all >= (address === THIS_SERVER ? MAX_NUMBER : servers)) {
      throw new Refusal('full', `The directory holds at most ${servers} servers`);
    }
    if (address !== THIS_SERVER && core.settings.rateLimits && own >= serversPerAddress) {
      throw new Refusal('rate-limited', `At most ${serversPerAddress} servers may be listed from one address`);
    }
  }

  /** Returns the number under which a server is already listed, or a free one. It locks the network's listings. */
  async function numberFor(transaction: Transaction, listing: NewListing): Promise<number> {
    const { sql } = transaction;
    const { network, address, port } = listing;
    await sql`select pg_advisory_xact_lock(hashtext(${`listings ${network}`}))`;
    await sql`delete from listings where network = ${network} and expires_at <= now()`;
    const [listed] = await sql<{ number: number }>`
      select number from listings where network = ${network} and address = ${address} and port = ${port}`;
    if (listed) return listed.number;

    await checkCapacity(transaction, listing);
    // The number is chosen at random, so that a late heartbeat is unlikely to renew the number's next holder.
    const [free] = await sql<{ number: number }>`
      select number from (
        select (${randomInt(MAX_NUMBER)}::int + generate_series(1, ${MAX_NUMBER}::int)) % ${MAX_NUMBER}::int + 1 as number
      ) as candidates
      where not exists (select from listings where network = ${network} and number = candidates.number) limit 1`;
    if (!free) throw new Error('A directory that has room has no free number');
    return free.number;
  }

  core.serve(directory.register, async ({ lifetimeMs, ...offered }) => {
    const listing = acceptListing(offered);
    const { network, address, port, name, description, userCount, payload } = listing;
    return db.transaction(async (transaction) => {
      const number = await numberFor(transaction, listing);
      const [{ expiresAt } = { expiresAt: 0 }] = await transaction.sql<{ expiresAt: number }>`
        insert into listings (network, number, address, port, name, description, user_count, payload, expires_at)
        values (${network}, ${number}, ${address}, ${port}, ${name}, ${description}, ${userCount}, ${json(payload)},
                now() + ${lifetimeMs}::float8 * interval '1 millisecond')
        on conflict (network, number) do update
        set name = excluded.name, description = excluded.description, user_count = excluded.user_count,
            payload = excluded.payload, expires_at = excluded.expires_at
        returning expires_at as "expiresAt"`;
      return { ...listing, number, expiresAt };
    });
  });

  core.serve(directory.heartbeat, async ({ network, address, number, userCount, lifetimeMs }) => {
    const renewed = await db.sql`
      update listings set user_count = ${userCount}, expires_at = now() + ${lifetimeMs}::float8 * interval '1 millisecond'
      where network = ${network} and number = ${number} and address = ${address} and expires_at > now() returning 1`;
    return renewed.length > 0;
  });

  core.serve(directory.list, async ({ network, cursor = '0', limit }) => {
    if (!/^\d{1,5}$/.test(cursor)) throw badCursor();
    const size = pageSize(limit);
    const rows = await db.sql<Omit<Listing, 'payload'> & { payload: string | null }>`
      select network, number, address, port, name, description, user_count as "userCount", payload,
             expires_at as "expiresAt"
      from listings where network = ${network} and number > ${Number(cursor)} and expires_at > now()
      order by number limit ${size + 1}`;
    const listings = rows.map((row) => ({ ...row, payload: row.payload ?? undefined }));
    return toPage(listings, size, ({ number }) => String(number));
  });

  core.every(SWEEP_MS, 'dropping silent servers', () => db.sql`delete from listings where expires_at <= now()`);
}

function acceptListing(listing: NewListing): NewListing {
  checkSize("A listing's details", listing.payload ?? '', MAX_PAYLOAD_BYTES);
  return {
    ...listing,
    name: acceptRemark("A server's name", listing.name),
    description: acceptRemark("A server's description", listing.description),
  };
}
