import { existsSync } from 'node:fs';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { Core } from '@partyline/core-kit';
import { isRefusal } from '@partyline/model';
import { formatTable, type LoadedSettings, loadSettings, Runtime, StartupError } from '@partyline/runtime';
import { filesImporter } from '../import/files.ts';
import type { Importer } from '../import/importer.ts';
import { mobiusImporter } from '../import/mobius/index.ts';
import { ImportReport } from '../import/report.ts';
import { xmppImporter } from '../import/xmpp/index.ts';
import { catalog, services } from '../services.ts';
import type { CliCommand } from './command.ts';

const DRY_RUN = '--dry-run';

// biome-ignore format: one importer a line
const IMPORTERS = new Map<string, Importer>([
  ['files', filesImporter],
  ['mobius', mobiusImporter],
  ['xmpp', xmppImporter],
]);

const KINDS = formatTable([...IMPORTERS].map(([kind, { source, summary }]) => [`${kind} ${source}`, summary]));

async function startCore(runtime: Runtime, { sections }: LoadedSettings): Promise<void> {
  const core = await Core.start(runtime);
  for (const service of services) {
    if (service.group === 'core') await service.start(core, (sections[service.name] ?? {}) as never);
  }
}

export const importCommand: CliCommand = {
  details: `${KINDS}\n\nGive it the settings of your server. Stop a single process first; a cluster keeps running.`,
  async run(args) {
    const dryRun = args.includes(DRY_RUN);
    const flags = args.filter((arg) => arg !== DRY_RUN);
    const settings = loadSettings(catalog, flags, process.env);
    const [kind = '', source, ...surplus] = settings.words;
    const importer = IMPORTERS.get(kind);
    if (!importer || !source || surplus.length > 0) throw new StartupError(`Say what to import:\n${KINDS}`);
    if (!existsSync(source)) throw new StartupError(`${source} does not exist.`);

    const { general } = settings;
    // A dry run leaves nothing behind, so where there is no data folder yet it uses one that is thrown away.
    const scratch = dryRun && !existsSync(general.data) ? await mkdtemp(join(tmpdir(), 'partyline-')) : undefined;
    const runtime = await Runtime.start({
      ...general,
      data: scratch ?? general.data,
      logLevel: general.logLevel === 'info' ? 'warn' : general.logLevel,
    });
    if (scratch) runtime.onStop(() => rm(scratch, { recursive: true, force: true }));
    const interrupt = (): void => void runtime.stop().then(() => process.exit(130));
    process.once('SIGINT', interrupt).once('SIGTERM', interrupt);
    const report = new ImportReport();
    try {
      if (runtime.bus.local) await startCore(runtime, settings);
      await importer.run({ runtime, source: resolve(source), dryRun, report });
      report.print(dryRun);
    } catch (error) {
      if (runtime.stopping) return;
      if (!isRefusal(error)) throw error;
      report.print(dryRun);
      throw new StartupError(`The import stopped: ${error.message}. Run it again to go on.`);
    } finally {
      await runtime.stop();
    }
  },
};
