import { createHash } from 'node:crypto';
import { accounts, checkName, Refusal } from '@partyline/model';
import { StartupError } from '@partyline/runtime';
import type { Importer, ImportJob } from '../importer.ts';
import { credentialsOf } from './credentials.ts';
import { type Node, readExport } from './export-file.ts';
import { type ImportedUser, importRosters } from './rosters.ts';

function chooseHost({ runtime, source, report }: ImportJob, domains: string[]): string {
  const ours = runtime.settings.domain.toLowerCase();
  if (domains.includes(ours)) return ours;
  const [only, another] = domains;
  if (only === undefined) throw new StartupError(`${source} holds no host.`);
  if (another !== undefined) throw new StartupError(`Choose one of these hosts with --domain: ${domains.join(', ')}.`);
  report.note(`The users of ${only} become users of ${ours}. To keep their addresses, serve with --domain ${only}.`);
  return only;
}

/**
 * Returns an account id that depends only on the address, so that a second run can tell its own accounts from a
 * namesake's. The model's `idFor` cannot be used: it lays the digits out otherwise, and these ids are stored.
 */
function idOf(address: string): string {
  const hex = createHash('sha256').update(`xmpp:${address}`).digest('hex');
  return hex.replace(/^(.{8})(.{4})(.{3})(.{3})(.{12}).*/, '$1-$2-8$3-8$4-$5');
}

async function importAccount(
  { runtime: { bus }, dryRun, report }: ImportJob,
  domain: string,
  node: Node,
): Promise<ImportedUser> {
  const name = node.attrs.name ?? '';
  const id = idOf(`${name}@${domain}`);
  checkName(name);
  const [holder] = await bus.request(accounts.resolve, [{ name }]);
  if (holder && holder.id !== id) throw new Refusal('conflict', 'someone else has that name here');
  const credentials = credentialsOf(node);
  if (!holder && !dryRun) await bus.request(accounts.create, { id, name, ...credentials });
  report[holder ? 'present' : 'added']('accounts');
  const lacksSha256 = credentials.verifiers !== undefined && !('scram-sha256' in credentials.verifiers);
  return { user: { id, name, role: 'member' }, node, lacksSha256 };
}

function isImported({ name, ns }: Node): boolean {
  return name === 'scram-credentials' || name === 'presence' || ns === 'jabber:iq:roster';
}

async function run(job: ImportJob): Promise<void> {
  const { report } = job;
  const hosts = readExport(job.source);
  const domain = chooseHost(job, [...hosts.keys()]);
  const users = hosts.get(domain) ?? [];
  for (const other of hosts.keys()) if (other !== domain) report.leftOut('hosts', other, 'a server has one domain');

  const imported: ImportedUser[] = [];
  for (const node of users) {
    const what = `${node.attrs.name ?? 'a user'} (${node.place})`;
    report.progress(what);
    const user = await report.attempt('accounts', what, () => importAccount(job, domain, node));
    if (user) imported.push(user);
  }
  await importRosters(job, domain, imported);
  if (imported.some(({ lacksSha256 }) => lacksSha256)) {
    report.note('Some accounts have no keys for SCRAM-SHA-256. Serve with --xmpp-mechanisms SCRAM-SHA-1,PLAIN.');
  }

  const unread = users.flatMap(({ children }) => children.filter((child) => !isImported(child)));
  for (const kind of new Set(unread.map(({ name, ns }) => `<${name} xmlns='${ns}'>`))) {
    report.leftOut('other kinds of data', kind, 'only accounts and rosters are imported');
  }
}

export const xmppImporter: Importer = {
  source: 'FILE',
  summary: 'Accounts and rosters that Prosody or ejabberd exported (XEP-0227). A folder of such files works too',
  run,
};
