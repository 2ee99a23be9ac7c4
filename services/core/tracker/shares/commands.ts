import { randomInt } from 'node:crypto';
import { type Core, checkSize, type Handlers, storable, storedSize } from '@partyline/core-kit';
import { json, type Sql } from '@partyline/db';
import {
  LIBRARY_SHARER,
  MAX_SHARER_NUMBER,
  type Offer,
  Refusal,
  type ShareCommands,
  type Source,
} from '@partyline/model';
import { termsOfOffer } from './terms.ts';

const MAX_OFFER_BYTES = 4096;

interface Sharer extends Pick<Source, 'number' | 'address'> {
  network: string;
  held: number;
}

function toRow(offer: Offer): Offer & { terms: string[] } {
  checkSize('The description of a file', JSON.stringify(offer), MAX_OFFER_BYTES);
  const attributes = Object.entries(offer.attributes).map(([field, value]) => [
    field,
    typeof value === 'string' ? storable(value) : value,
  ]);
  const clean = { ...offer, name: storable(offer.name), attributes: Object.fromEntries(attributes) };
  return { ...clean, terms: [...termsOfOffer(clean)] };
}

/** Locks a sharer's row and returns it. The lock is needed because several processes may offer the library at once. */
async function lockSharer(sql: Sql, id: string): Promise<Sharer> {
  const [sharer] = await sql<Sharer>`
    select network, number, address, offer_count as held from sharers where id = ${id} for update`;
  if (!sharer) throw new Refusal('disconnected', 'Your session has ended');
  return sharer;
}

export const handlersFor = ({ allowances }: Core): Handlers<ShareCommands, Sql> => ({
  async join(sql, { id, network, leaseId, address, port, reachable, maxSharers }) {
    await sql`select pg_advisory_xact_lock(hashtext(${`sharers ${network}`}))`;
    const [present] = await sql<{ count: number }>`
      select count(*) from sharers where network = ${network} and number <> ${LIBRARY_SHARER}`;
    if ((present?.count ?? 0) >= maxSharers) throw new Refusal('full', `The server is full at ${maxSharers} users`);
    for (;;) {
      // The number is chosen at random, so that one which others still remember is unlikely to mean somebody new.
      const [joined] = await sql<{ number: number }>`
        insert into sharers (id, network, number, lease_id, address, port, reachable)
        values (${id}, ${network}, ${1 + randomInt(MAX_SHARER_NUMBER)}, ${leaseId}, ${address}, ${port}, ${reachable})
        on conflict (network, number) do nothing returning number`;
      if (joined) return joined;
    }
  },

  async offer(sql, { sharerId, offers, maxOffers }) {
    const rows = new Map(offers.map((offer) => [offer.hash, toRow(offer)]));
    const { network, number, address, held } = await lockSharer(sql, sharerId);
    const known = await sql<{ hash: string }>`
      select hash from offers where sharer_id = ${sharerId} and hash = any(${[...rows.keys()]})`;
    const replaced = new Set(known.map(({ hash }) => hash));
    const added = [...rows.keys()].filter((hash) => !replaced.has(hash));
    const leftOut = added.splice(Math.max(0, maxOffers - held));
    for (const hash of leftOut) rows.delete(hash);
    if (number !== LIBRARY_SHARER)
      allowances.spend('shares', { id: sharerId, role: 'guest' }, address, storedSize([...rows.values()]));

    await sql`
      insert into offers (sharer_id, network, hash, size, name, complete, attributes, terms)
      select ${sharerId}, ${network}, hash, size, name, complete, attributes, array_to_tsvector(terms)
      from json_to_recordset(${json([...rows.values()])})
        as (hash text, size bigint, name text, complete boolean, attributes json, terms text[])
      on conflict (sharer_id, hash) do update
      set size = excluded.size, name = excluded.name, complete = excluded.complete,
          attributes = excluded.attributes, terms = excluded.terms`;
    await sql`update sharers set offer_count = ${held + added.length} where id = ${sharerId}`;
    return { held: held + added.length, leftOut: leftOut.length };
  },

  async withdraw(sql, { sharerId, hashes }) {
    const { held } = await lockSharer(sql, sharerId);
    const gone = await sql`delete from offers where sharer_id = ${sharerId} and hash = any(${hashes}) returning 1`;
    await sql`update sharers set offer_count = ${held - gone.length} where id = ${sharerId}`;
  },

  async leave(sql, { sharerId }) {
    await sql`delete from sharers where id = ${sharerId}`;
  },
});
