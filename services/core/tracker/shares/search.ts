import { fitPayload, KeyedSemaphore } from '@partyline/bus';
import type { Database, Sql } from '@partyline/db';
import { Refusal, type SharedFile, type ShareQuery } from '@partyline/model';
import { errorCode } from '@partyline/runtime';
import { type IndexFilter, matcher, toIndexFilter } from './query.ts';

/** A search looks at no more offers than this, however common its words are. */
const MAX_CANDIDATES = 1000;
const MAX_COUNTED_SOURCES = 1000;
const TIMEOUT_MS = 2000;
const QUERY_CANCELED = '57014';

/** Few searches run at once, because the pool has ten connections and messages must not wait for one. */
const MAX_RUNNING = 3;
const MAX_WAITING = 100;

function findCandidates(sql: Sql, network: string, filter: IndexFilter, limit: number): Promise<SharedFile[]> {
  const { tsquery, minSize, maxSize, exact } = filter;
  return sql<SharedFile>`
    with candidates as materialized (
      select sharer_id, hash, size, name, attributes from offers
      where terms @@ ${tsquery}::tsquery and network = ${network} and size between ${minSize} and ${maxSize}
      limit ${MAX_CANDIDATES}
    ), files as (
      select distinct on (hash collate "C", size) *, count(*) over (partition by hash collate "C", size) as seen
      from candidates
    )
    select hash, size, name, attributes, counted.*,
           (select json_build_object('number', number, 'address', address, 'port', port, 'reachable', reachable)
            from sharers where id = sharer_id) as source
    from (select * from files order by seen desc limit ${exact ? limit : MAX_CANDIDATES}) as found,
    lateral (
      select count(*) as sources, count(*) filter (where complete) as "completeSources" from (
        select complete from offers where hash = found.hash and size = found.size and network = ${network}
        limit ${MAX_COUNTED_SOURCES}) as same
    ) as counted
    order by sources desc, name`;
}

export class Searcher {
  readonly #semaphore = new KeyedSemaphore(MAX_RUNNING);

  constructor(private readonly db: Database) {}

  async search(network: string, query: ShareQuery, limit: number): Promise<SharedFile[]> {
    const filter = toIndexFilter(query);
    if (this.#semaphore.waitingFor('search') >= MAX_WAITING) {
      throw new Refusal('rate-limited', 'The server is busy with other searches; try again');
    }
    const candidates = await this.#semaphore.take('search', Infinity, () => this.#find(network, filter, limit));
    return fitPayload(filter.exact ? candidates : candidates.filter(matcher(query)).slice(0, limit));
  }

  async #find(network: string, filter: IndexFilter, limit: number): Promise<SharedFile[]> {
    try {
      return await this.db.transaction(async ({ sql }) => {
        await sql`select set_config('statement_timeout', ${TIMEOUT_MS}, true),
                         set_config('max_parallel_workers_per_gather', '0', true)`;
        return findCandidates(sql, network, filter, limit);
      });
    } catch (error) {
      if (errorCode(error) !== QUERY_CANCELED) throw error;
      throw new Refusal('timeout', 'That search took too long. Add a rarer word');
    }
  }
}
