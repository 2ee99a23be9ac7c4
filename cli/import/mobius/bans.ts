// Imports the bans by address and by name in `Banlist.yaml`.

import { randomUUID } from 'node:crypto';
import { bans, type NewBan, nameKey, Refusal } from '@partyline/model';
import { parseAddressRange } from '@partyline/runtime';
import { z } from 'zod';
import type { ImportJob } from '../importer.ts';
import { isBlank, orEmpty, readYaml } from './source.ts';

const table = z.record(z.string(), z.string().nullable());
const names = orEmpty(
  z.union([z.array(z.string()), table.transform((all) => Object.keys(all).filter((name) => all[name] !== 'false'))]),
  [],
);
/** Older versions of Mobius had the addresses as top-level keys, which `catchall` accepts. */
const banFile = z
  .object({ banList: orEmpty(table, {}), bannedUsers: names, bannedNicks: names })
  .catchall(z.string().nullable());

function addressBan(address: string, end: string | null): NewBan {
  if (!parseAddressRange(address)) throw new Refusal('invalid', 'that is not an address');
  if (isBlank(end)) return { address };
  const until = Date.parse(end ?? '');
  if (Number.isNaN(until)) throw new Refusal('invalid', `${end} is not a time`);
  if (until <= Date.now()) throw new Refusal('invalid', 'it has run out');
  return { address, until };
}

export async function importBans(job: ImportJob): Promise<void> {
  const { runtime, report, dryRun } = job;
  const { banList, bannedUsers, bannedNicks, ...older } = await readYaml(job, 'Banlist.yaml', banFile);
  const inForce = new Set<string>();
  for await (const page of runtime.bus.pages(bans.list, {})) {
    for (const { name, address } of page) inForce.add(`name ${nameKey(name ?? '')}`).add(`address ${address}`);
  }

  const add = async (ban: NewBan): Promise<void> => {
    const key = ban.name ? `name ${nameKey(ban.name)}` : `address ${ban.address}`;
    if (inForce.has(key)) return report.present('bans');
    if (!dryRun) await runtime.bus.request(bans.add, { ...ban, id: randomUUID() });
    inForce.add(key);
    report.added('bans');
  };
  for (const [address, end] of Object.entries({ ...older, ...banList })) {
    await report.attempt('bans', `the ban of ${address}`, async () => add(addressBan(address, end)));
  }
  for (const name of [...bannedUsers, ...bannedNicks])
    await report.attempt('bans', `the ban of ${name}`, () => add({ name }));
}
