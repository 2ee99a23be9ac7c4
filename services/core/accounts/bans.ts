import { acceptRemark, type Core, idCursor, isUuid, pageSize, toPage } from '@partyline/core-kit';
import type { Sql } from '@partyline/db';
import { type Ban, bans, checkName, nameKey, Refusal } from '@partyline/model';
import { parseAddressRange } from '@partyline/runtime';
import type { Revocations } from './revocations.ts';
import { resolveUsers } from './users.ts';

function banRefusal({ reason, until }: Pick<Ban, 'reason' | 'until'>): Refusal {
  const end = until === null ? '' : ` until ${new Date(until).toISOString().replace(/T(.{5}).*/, ' $1 UTC')}`;
  return new Refusal('banned', `You are banned from this server${end}${reason ? `: ${reason}` : ''}`);
}

export interface BanCandidate {
  name: string;
  address: string | null;
}

/** Returns, for each candidate, the refusal of the longest ban on their name or address, if there is one. */
export async function bansOn(sql: Sql, candidates: BanCandidate[]): Promise<(Refusal | undefined)[]> {
  const rows = await sql<Pick<Ban, 'reason' | 'until'> & { place: number }>`
    select distinct on (place) place, reason, until
    from unnest(${candidates.map(({ name }) => nameKey(name))}::text[], ${candidates.map(({ address }) => address)}::inet[])
      with ordinality as candidate (key, address, place)
    join bans on (bans.key = candidate.key or bans.address >>= candidate.address) and (until is null or until > now())
    order by place, until desc`;
  const refusals = new Map(rows.map((ban) => [ban.place, banRefusal(ban)]));
  return candidates.map((_, index) => refusals.get(index + 1));
}

export async function checkNotBanned(sql: Sql, name: string, address: string | null): Promise<void> {
  const [refusal] = await bansOn(sql, [{ name, address }]);
  if (refusal) throw refusal;
}

export function serveBans(core: Core, revocations: Revocations): void {
  const { sql } = core.db;

  core.serve(bans.checkAddress, ({ address }) => checkNotBanned(sql, '', address));

  core.serve(bans.add, async (request) => {
    const { id, name = null, address = null, until = null } = request;
    const reason = acceptRemark('A reason', request.reason) ?? null;
    if (name === null && address === null) throw new Refusal('invalid', 'A ban needs a name or an address');
    if (address !== null && !parseAddressRange(address)) {
      throw new Refusal('invalid', `${address} is not an address or a CIDR range`);
    }
    if (until !== null && until <= Date.now()) throw new Refusal('invalid', 'A ban must end in the future');
    const [user] = name === null ? [] : await resolveUsers(sql, [{ name }]);
    const realName = user?.name ?? name;
    if (realName !== null) checkName(realName);

    const ban: Ban = { id, name: realName, address, reason, until, createdAt: Date.now() };
    await revocations.transaction(async ({ write }, revoke) => {
      write`
        insert into bans (id, name, key, address, reason, until, created_at)
        values (${id}, ${realName}, ${realName && nameKey(realName)}, ${address}, ${reason},
                ${until && new Date(until)}, ${new Date(ban.createdAt)})
        on conflict do nothing`;
      if (user) revoke({ userIds: [user.id] }, banRefusal(ban));
      if (address) revoke({ address }, banRefusal(ban));
    });
    return ban;
  });

  core.serve(bans.list, async ({ cursor, limit }) => {
    const size = pageSize(limit);
    const rows = await sql<Ban>`
      select id, name, address, reason, until, created_at as "createdAt" from bans
      where id > ${idCursor(cursor)} and (until is null or until > now()) order by id limit ${size + 1}`;
    return toPage(rows, size, (ban) => ban.id);
  });

  core.serve(bans.remove, async ({ id }) => {
    const removed = isUuid(id) ? await sql`delete from bans where id = ${id} returning 1` : [];
    if (removed.length === 0) throw new Refusal('not-found', 'There is no such ban');
  });
}
