import { timingSafeEqual } from 'node:crypto';
import { acceptRemark, type Core, isUuid, pageSize, storable, toPage } from '@partyline/core-kit';
import { isUniqueViolation } from '@partyline/db';
import {
  checkName,
  directory,
  nameKey,
  Refusal,
  type ServerAccount,
  type ServerChange,
  servers,
} from '@partyline/model';

const LISTED_MS = 15 * 60_000;
const DEFAULT_NETWORK = 'hotline';

interface Filter {
  id?: string;
  key?: string;
  after?: string;
  text?: string;
  classification?: string;
  /** Whether to include the servers that are not `searchable`. */
  all?: boolean;
}

export function serveServerAccounts(core: Core): void {
  const { sql, models } = core.db;
  const digest = (id: string, password: string): Buffer => core.sealer.digest(`server ${id} ${password}`);

  const select = (
    { id, key, after = '', text = '', classification, all }: Filter,
    limit = 1,
  ): Promise<ServerAccount[]> => sql`
    select id, name, alias, description, classification, icon, public_key as "publicKey", network, address, port,
           original_address as "originalAddress", user_count as "userCount", searchable, active,
           allow_rating as "allowRating", created_at as "createdAt", accessed_at as "accessedAt", rated.*,
           exists (select from listings l
                   where (l.network, l.address, l.port) = (s.network, s.address, s.port) and expires_at > now()) as online
    from server_accounts s, lateral (
      select avg(rating)::float8 as rating, count(*) as ratings from server_ratings where server_id = s.id) rated
    where id = coalesce(${id}, id) and key = coalesce(${key}, key) and key > ${storable(after)}
      and (searchable or ${all ?? false})
      and position(lower(${storable(text)}) in lower(concat_ws(chr(10), name, alias, description))) > 0
      and lower(classification) = lower(coalesce(${classification && storable(classification)}, classification))
    order by key limit ${limit}`;

  const get = async (server: string): Promise<ServerAccount> => {
    const [found] = await select({
      ...(isUuid(server) ? { id: server } : { key: nameKey(storable(server)) }),
      all: true,
    });
    if (!found) throw new Refusal('not-found', 'There is no such server');
    return found;
  };

  const unlist = ({ network, address, port }: ServerAccount): Promise<unknown> =>
    sql`delete from listings where network = ${network} and address = ${address} and port = ${port}`;

  /** Stores a change to a server's account, and lists or unlists the server in the directory to match. */
  async function save(
    id: string,
    { online, ...change }: ServerChange,
    before: ServerAccount | undefined,
  ): Promise<ServerAccount> {
    const { name = before?.name ?? '', password, address = before?.address, port = before?.port } = change;
    checkName(name);
    if (isUuid(name)) throw new Refusal('invalid', "A server's name cannot look like an id");
    if (password === '') throw new Refusal('invalid', 'A password cannot be empty');
    if (online && !(address && port)) throw new Refusal('invalid', 'A server needs an address and a port to be online');
    const data = {
      ...change,
      name,
      key: nameKey(name),
      password: password && digest(id, password).toString('base64'),
      alias: acceptRemark('An alias', change.alias),
      description: acceptRemark('A description', change.description),
      classification: acceptRemark('A class', change.classification),
      publicKey: acceptRemark('A public key', change.publicKey),
      originalAddress: before?.originalAddress ?? address,
      accessedAt: new Date(),
    };
    const create = { ...data, id, password: data.password ?? '', network: change.network ?? DEFAULT_NETWORK };
    await (before
      ? models.serverAccount.updateMany({ where: { id }, data })
      : models.serverAccount.create({ data: create })
    ).catch((error) => {
      throw isUniqueViolation(error) ? new Refusal('conflict', `There already is a server called ${name}`) : error;
    });

    const after = await get(id);
    const { network, alias, description, userCount, active } = after;
    const listed = (online ?? before?.online) && active;
    const moved = before?.network !== network || before.address !== address || before.port !== port;
    if (before && (moved || !listed)) await unlist(before);
    if (listed && address && port) {
      const listing = { network, address, port, name: alias || name, description, userCount };
      await core.bus.request(directory.register, { ...listing, lifetimeMs: LISTED_MS });
    }
    return get(id);
  }

  core.serve(servers.get, ({ server }) => get(server));
  core.serve(servers.update, async ({ id, ...change }) => save(id, change, await get(id)));
  core.serve(servers.create, async ({ id, ...change }) => save(id, change, (await select({ id, all: true }))[0]));

  core.serve(servers.logIn, async ({ name, password }) => {
    const row = await models.serverAccount.findUnique({ where: { key: nameKey(storable(name)) } });
    if (!row || !timingSafeEqual(digest(row.id, password), Buffer.from(row.password, 'base64'))) {
      throw new Refusal('forbidden', 'Wrong server name or password');
    }
    await sql`update server_accounts set accessed_at = now() where id = ${row.id}`;
    return get(row.id);
  });

  core.serve(servers.remove, async ({ id }) => {
    for (const server of await select({ id, all: true })) await unlist(server);
    await sql`delete from server_accounts where id = ${id}`;
  });

  core.serve(servers.rate, async ({ id, rater, rating }) => {
    const { name, allowRating } = await get(id);
    if (!allowRating) throw new Refusal('forbidden', `${name} does not take ratings`);
    await sql`
      insert into server_ratings (server_id, rater, rating) values (${id}, ${nameKey(storable(rater))}, ${rating})
      on conflict (server_id, rater) do update set rating = excluded.rating`;
    return get(id);
  });

  core.serve(servers.search, async ({ cursor, limit, ...filter }) => {
    const size = pageSize(limit);
    return toPage(await select({ ...filter, after: cursor }, size + 1), size, ({ name }) => nameKey(name));
  });
}
