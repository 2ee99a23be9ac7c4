// `partyline import mobius`: reads a Mobius server's configuration, and imports each kind of data in turn.

import { existsSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { bannerFormatOf, isRefusal, Refusal, welcome } from '@partyline/model';
import { StartupError } from '@partyline/runtime';
import { z } from 'zod';
import type { Importer, ImportJob } from '../importer.ts';
import { importAccounts } from './accounts.ts';
import { importBans } from './bans.ts';
import { importBoard } from './board.ts';
import { importFiles } from './files.ts';
import { importNews } from './news.ts';
import { flag, mixedEncoding, orEmpty, readIfThere, readYaml, withLineFeeds } from './source.ts';

const CONFIG = 'config.yaml';

const text = orEmpty(z.string(), '');
const configSchema = z.object({
  Name: text,
  Description: text,
  BannerFile: text,
  FileRoot: orEmpty(z.string(), 'Files'),
  Encoding: text,
  MaxDownloads: text,
  MaxDownloadsPerClient: text,
  MaxConnectionsPerIP: text,
  EnableTrackerRegistration: orEmpty(flag, 'false'),
  Trackers: orEmpty(z.array(z.string()), []),
  IgnoreFiles: orEmpty(z.array(z.string()), []),
});
type Config = z.infer<typeof configSchema>;

/** Notes the settings that match Mobius's. An import changes none itself, and so never registers with a tracker. */
function suggestSettings({ report }: ImportJob, config: Config): void {
  const wanted = {
    serverName: config.Name,
    'hotline.description': config.Description,
    'hotline.encoding': config.Encoding === 'utf8' && 'utf-8',
    'hotline.downloads': Number(config.MaxDownloads),
    'hotline.downloadsPerUser': Number(config.MaxDownloadsPerClient),
    'limits.connectionsPerAddress': Number(config.MaxConnectionsPerIP),
    // The trackers' passwords, which Mobius keeps after the port, are left out of the report.
    'hotline.trackers':
      config.EnableTrackerRegistration && config.Trackers.map((tracker) => tracker.split(':', 2).join(':')).join(','),
  };
  const lines = Object.entries(wanted).flatMap(([name, value]) => (value ? `  ${name}: ${JSON.stringify(value)}` : []));
  if (lines.length === 0) return;
  for (const line of ['Settings are not imported. To keep them, put these in partyline.yaml:', ...lines])
    report.note(line);
}

async function importAgreement(job: ImportJob): Promise<void> {
  const { bus } = job.runtime;
  const agreement = withLineFeeds(mixedEncoding.decode((await readIfThere(job, 'Agreement.txt')) ?? Buffer.alloc(0)));
  if (agreement.trim() === '') return;
  const current = (await bus.request(welcome.get, null)).agreement;
  if (current === agreement) return job.report.present('agreement');
  if (current) throw new Refusal('conflict', 'this server has another agreement');
  if (!job.dryRun) await bus.request(welcome.set, { agreement });
  job.report.added('agreement');
}

async function importBanner({ runtime: { bus }, source, dryRun, report }: ImportJob, file: string): Promise<void> {
  const bytes = await readFile(resolve(source, file));
  const [format, image] = [bannerFormatOf(bytes), bytes.toString('base64')];
  if (!format) throw new Refusal('invalid', 'it is not a JPEG, GIF, BMP or PICT');
  if ((await bus.request(welcome.bannerImage, null)) === image) return report.present('banner');
  if ((await bus.request(welcome.get, null)).banner) throw new Refusal('conflict', 'this server has another banner');
  if (!dryRun) await bus.request(welcome.set, { banner: { format, image } });
  report.added('banner');
}

async function run(given: ImportJob): Promise<void> {
  const source = [given.source, join(given.source, 'config')].find((folder) => existsSync(join(folder, CONFIG)));
  if (!source)
    throw new StartupError(`${given.source} has no ${CONFIG}. Name the configuration folder of a Mobius server.`);
  const job = { ...given, source };
  const { report } = job;
  const config = await readYaml(job, CONFIG, configSchema).catch((error) => {
    throw isRefusal(error) ? new StartupError(`${join(source, CONFIG)}: ${error.message}.`) : error;
  });

  await report.attempt('accounts', 'Users', () => importAccounts(job));
  await report.attempt('bans', 'Banlist.yaml', () => importBans(job));
  await report.attempt('agreement', 'Agreement.txt', () => importAgreement(job));
  if (config.BannerFile) await report.attempt('banner', config.BannerFile, () => importBanner(job, config.BannerFile));
  await report.attempt('board posts', 'MessageBoard.txt', () => importBoard(job));
  await report.attempt('news groups', 'ThreadedNews.yaml', () => importNews(job));
  await report.attempt('folders', config.FileRoot, () =>
    importFiles(job, resolve(source, config.FileRoot), config.IgnoreFiles),
  );
  suggestSettings(job, config);
}

export const mobiusImporter: Importer = {
  source: 'DIR',
  summary: "A Mobius server's accounts, news, bans, agreement, banner and files",
  run,
};
