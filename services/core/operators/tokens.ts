import { type Core, isUuid, pageSize, storable, toPage } from '@partyline/core-kit';
import { checkName, Refusal, type Token, tokens } from '@partyline/model';

export function serveTokens(core: Core): void {
  const { sql } = core.db;

  const find = async ({ digest }: { digest: string }): Promise<Token | null> => {
    const [token] = await sql<Token>`
      select id, name, read_only as "readOnly", created_at as "createdAt" from admin_tokens where digest = ${digest}`;
    return token ?? null;
  };

  core.serve(tokens.find, find);

  core.serve(tokens.create, async ({ id, name, readOnly, digest }) => {
    checkName(name);
    await sql`
      insert into admin_tokens (id, name, digest, read_only) values (${id}, ${name}, ${digest}, ${readOnly})
      on conflict do nothing`;
    const token = await find({ digest });
    if (!token) throw new Refusal('conflict', `There already is a token called ${name}`);
    return token;
  });

  core.serve(tokens.list, async ({ cursor = '', limit }) => {
    const size = pageSize(limit);
    const rows = await sql<Token>`
      select id, name, read_only as "readOnly", created_at as "createdAt" from admin_tokens
      where name > ${storable(cursor)} order by name limit ${size + 1}`;
    return toPage(rows, size, ({ name }) => name);
  });

  core.serve(tokens.revoke, async ({ id }) => {
    const removed = isUuid(id) ? await sql`delete from admin_tokens where id = ${id} returning 1` : [];
    if (removed.length === 0) throw new Refusal('not-found', 'There is no such token');
    core.bus.publish(tokens.revoked, { id: id.toLowerCase() });
  });
}
