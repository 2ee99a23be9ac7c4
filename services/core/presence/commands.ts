// Serves the lane on which edges open, update and close sessions.
//
// A batch is split into rounds, and a round is stored with one statement for each kind of command: opens first, then
// updates, then closes. The commands of one session therefore keep their order, but those of different sessions may
// not.

import type { Bus } from '@partyline/bus';
import { acceptStatus, type Core } from '@partyline/core-kit';
import { json, type Sql, type Transaction } from '@partyline/db';
import { type NewSession, nameTag, presence, Refusal, type SessionCommands } from '@partyline/model';
import { noteLastSeen } from './last-seen.ts';
import { announce, announceEvictions, type SessionRow } from './rows.ts';

type Update = SessionCommands['update']['input'];

const REPLACED = new Refusal('conflict', 'You have signed in from somewhere else');

/** A run of commands that can be stored together, because no two of one kind touch the same session or resource. */
class Round {
  /** The sessions to open, keyed by the resource that they take, or by id if they take none. */
  readonly opens = new Map<string, NewSession>();
  readonly updates = new Map<string, Update>();
  readonly closes: string[] = [];
}

const resourceKey = ({ user, protocol, resource }: NewSession): string => `${user.id} ${protocol} ${resource}`;

/** Evicts the sessions that hold the resources which `opens` take, and returns their rows as they were before. */
async function evictPredecessors({ sql, write }: Transaction, opens: NewSession[]): Promise<SessionRow[]> {
  const named = opens.filter(({ resource }) => resource !== null);
  if (named.length === 0) return [];
  // Another process may be opening the same resource, and its row cannot be seen or locked before it commits.
  write`
    select pg_advisory_xact_lock(hashtext('resources'), key)
    from (select hashtext(unnest(${named.map(resourceKey)}::text[])) as key order by key) as keys`;
  return sql<SessionRow>`
    with chosen as (
      select * from sessions
      where (user_id, protocol, resource) in (
        select * from unnest(${named.map(({ user }) => user.id)}::uuid[], ${named.map(({ protocol }) => protocol)}::text[],
                             ${named.map(({ resource }) => resource)}::text[]))
      for update)
    update sessions set eviction = ${json(REPLACED)}, evicted_at = now()
    from chosen where sessions.id = chosen.id returning chosen.*`;
}

async function open(sql: Sql, opens: NewSession[]): Promise<SessionRow[]> {
  if (opens.length === 0) return [];
  const all = (column: (session: NewSession) => unknown): unknown[] => opens.map(column);
  return sql<SessionRow>`
    insert into sessions (id, lease_id, user_id, "user", name_tag, protocol, address, resource, status, needs_approval, auxiliary)
    select unnest(${all(({ id }) => id)}::uuid[]), unnest(${all(({ leaseId }) => leaseId)}::uuid[]),
           unnest(${all(({ user }) => user.id)}::uuid[]), unnest(${all(({ user }) => json(user))}::json[]),
           unnest(${all(({ user }) => nameTag(user.name))}::text[]), unnest(${all(({ protocol }) => protocol)}::text[]),
           unnest(${all(({ address }) => address)}::inet[]), unnest(${all(({ resource }) => resource)}::text[]),
           unnest(${all(({ status }) => json(status))}::json[]), unnest(${all(({ needsApproval }) => needsApproval)}::boolean[]),
           unnest(${all(({ auxiliary }) => auxiliary === true)}::boolean[])
    returning *`;
}

async function update(sql: Sql, updates: Update[]): Promise<SessionRow[]> {
  if (updates.length === 0) return [];
  const all = (column: (update: Update) => unknown): unknown[] => updates.map(column);
  return sql<SessionRow>`
    update sessions set "user" = new."user", name_tag = new.name_tag, status = new.status, version = sessions.version + 1
    from unnest(${all(({ sessionId }) => sessionId)}::uuid[], ${all(({ user }) => json(user))}::json[],
                ${all(({ user }) => nameTag(user.name))}::text[], ${all(({ status }) => json(status))}::json[])
         as new (id, "user", name_tag, status)
    join sessions as former using (id) where sessions.id = new.id
    returning sessions.*, former.name_tag as former_tag, former.status as former_status`;
}

async function close(sql: Sql, sessionIds: string[]): Promise<SessionRow[]> {
  return sessionIds.length === 0 ? [] : sql<SessionRow>`delete from sessions where id = any(${sessionIds}) returning *`;
}

async function store(bus: Bus, transaction: Transaction, { opens, updates, closes }: Round): Promise<void> {
  const { sql } = transaction;
  const [evicted, opened, updated, closed] = await Promise.all([
    evictPredecessors(transaction, [...opens.values()]),
    open(sql, [...opens.values()]),
    update(sql, [...updates.values()]),
    close(sql, closes),
  ]);
  const hidden = updated.flatMap((row) => (row.status ? [] : { ...row, status: row.former_status }));
  noteLastSeen(transaction, [...hidden, ...closed]);
  transaction.afterCommit(() => {
    announceEvictions(bus, evicted, REPLACED);
    announce(bus, 'opened', opened);
    for (const row of updated) announce(bus, 'updated', [row], updates.get(row.id)?.farewell);
    announce(bus, 'closed', closed);
  });
}

class SessionBatch {
  readonly rounds: Round[] = [];

  constructor(readonly transaction: Transaction) {}

  /** Returns the last round, or starts a new one if the command clashes with one that is already in it. */
  round(clashes: (round: Round) => boolean = () => false): Round {
    const last = this.rounds.at(-1);
    if (last && !clashes(last)) return last;
    const round = new Round();
    this.rounds.push(round);
    return round;
  }
}

export function serveCommands(core: Core): void {
  core.serveLane(presence.sessions, {
    begin: (transaction) => new SessionBatch(transaction),
    handlers: {
      open(batch, session) {
        const { id, resource, status } = session;
        if (status) acceptStatus(status);
        const key = resource === null ? id : resourceKey(session);
        batch.round(({ opens }) => opens.has(key)).opens.set(key, session);
      },
      update(batch, input) {
        if (input.farewell) acceptStatus(input.farewell);
        const status = input.status && acceptStatus(input.status);
        batch.round(({ updates }) => updates.has(input.sessionId)).updates.set(input.sessionId, { ...input, status });
      },
      close: (batch, { sessionId }) => void batch.round().closes.push(sessionId),
    },
    async finish({ transaction, rounds }) {
      for (const round of rounds) await store(core.bus, transaction, round);
    },
  });
}
