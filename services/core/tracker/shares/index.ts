import { randomUUID } from 'node:crypto';
import { type Core, pageSize, reapEndedLeases, toPage } from '@partyline/core-kit';
import { json } from '@partyline/db';
import { LIBRARY_SHARER, type Offer, type ShareTotals, type Source, shares, THIS_SERVER } from '@partyline/model';
import { handlersFor } from './commands.ts';
import { Searcher } from './search.ts';

export async function serveShares(core: Core): Promise<void> {
  const { sql } = core.db;
  const searcher = new Searcher(core.db);

  core.serveLane(shares.commands, { begin: (transaction) => transaction.sql, handlers: handlersFor(core) });
  core.serve(shares.search, ({ network, query, limit }) => searcher.search(network, query, pageSize(limit)));

  core.serve(shares.sources, async ({ network, files, limit, onlyReachable, exceptNumber = -1 }) => {
    const rows = await sql<{ sources: Source[] }>`
      select array(
        select to_json(source) from (
          select number, address, port, reachable from offers join sharers on sharers.id = sharer_id
          where hash = wanted.hash and size = coalesce(wanted.size, size) and offers.network = ${network}
            and number <> ${exceptNumber} and (reachable or not ${onlyReachable})
          order by number = ${LIBRARY_SHARER} desc, random() limit ${limit}) as source) as sources
      from rows from (json_to_recordset(${json(files)}) as (hash text, size numeric))
        with ordinality as wanted (hash, size, place)
      order by place`;
    return rows.map(({ sources }) => sources);
  });

  core.serve(shares.library, async ({ network }) => {
    const [library] = await sql<{ sharerId: string }>`
      insert into sharers (id, network, number, address, port, reachable)
      values (${randomUUID()}, ${network}, ${LIBRARY_SHARER}, ${THIS_SERVER}, 0, true)
      on conflict (network, number) do update set reachable = true returning id as "sharerId"`;
    if (!library) throw new Error('An upsert returned no row');
    return library;
  });

  core.serve(shares.offers, async ({ sharerId, cursor = '', limit }) => {
    const size = pageSize(limit);
    const rows = await sql<Offer>`
      select hash, size, name, complete, attributes from offers
      where sharer_id = ${sharerId} and hash > ${cursor} order by hash limit ${size + 1}`;
    return toPage(rows, size, ({ hash }) => hash);
  });

  core.serve(shares.sharer, async ({ network, number }) => {
    const [sharer] = await sql<Source>`
      select number, address, port, reachable from sharers where network = ${network} and number = ${number}::bigint`;
    return sharer ?? null;
  });

  core.serve(shares.totals, async ({ network }) => {
    const [totals = { sharers: 0, unreachable: 0, offers: 0 }] = await sql<ShareTotals>`
      select count(lease_id) as sharers, count(*) filter (where not reachable) as unreachable,
             coalesce(sum(offer_count), 0) as offers
      from sharers where network = ${network}`;
    return totals;
  });

  await reapEndedLeases(core, 'ending offers', {
    async leasesInUse() {
      const rows = await sql<{ id: string }>`select distinct lease_id as id from sharers where lease_id is not null`;
      return rows.map(({ id }) => id);
    },
    async release(leaseIds) {
      await sql`delete from sharers where lease_id = any(${leaseIds})`;
    },
  });
}
