import type { Core } from './core.ts';

/**
 * Lets a service that stores the server's domain notice a change of it. If the domain differs from the one at the
 * service's last start, `follow` is called with the former one. That is repeated at each start until it succeeds.
 */
export async function followDomain(
  core: Core,
  service: string,
  follow: (former: string) => Promise<void>,
): Promise<void> {
  const { sql } = core.db;
  const domain = core.settings.domain.toLowerCase();
  const behind = await sql<{ domain: string }>`
    select domain from domain_history where service = ${service} and current and domain <> ${domain}`;
  for (const former of behind) await follow(former.domain);
  await sql`insert into domain_history (service, domain, current) values (${service}, ${domain}, true) on conflict do nothing`;
  await sql`update domain_history set current = (domain = ${domain}) where service = ${service}`;
}

/** Returns the domains that the server has had before, as far as the service has seen. */
export async function formerDomains(core: Core, service: string): Promise<string[]> {
  const rows = await core.db.sql<{ domain: string }>`
    select domain from domain_history where service = ${service} and domain <> ${core.settings.domain.toLowerCase()}`;
  return rows.map(({ domain }) => domain);
}
