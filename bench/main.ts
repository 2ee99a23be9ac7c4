// `npm run bench`: the same XMPP loads against each server in turn. See docs/performance.md.

import { parseArgs } from 'node:util';
import { formatTable } from '@partyline/runtime';
import { LOADS, type Load, type Report, runLoad } from './loads.ts';
import { SERVERS, withServer } from './servers.ts';

const GENERATOR_LIMIT_SHARE = 0.9;

const { values } = parseArgs({
  options: {
    servers: { type: 'string', default: 'partyline,ejabberd,prosody' },
    loads: { type: 'string', default: 'direct,room' },
    runs: { type: 'string', default: '3' },
    seconds: { type: 'string', default: '10' },
  },
});

function pick<Item>(table: Record<string, Item>, names: string): [string, Item][] {
  return names.split(',').map((name) => {
    const item = table[name];
    if (item) return [name, item];
    console.error(`bench: there is no ${name}. Choose from: ${Object.keys(table).join(', ')}.`);
    return process.exit(2);
  });
}

function median(reports: Report[], figure: (report: Report) => number | undefined): number {
  const sorted = reports.map((report) => figure(report) ?? Number.NaN).sort((a, b) => a - b);
  return sorted[sorted.length >> 1] ?? Number.NaN;
}

const shown = (value: number): string => value.toLocaleString('en', { maximumSignificantDigits: 3 });

function table(load: Load, results: Map<string, Report[]>): string {
  const [headline] = Object.values(load.figures);
  const headlineOf = (reports: Report[]): number => (headline ? median(reports, headline) : Number.NaN);
  const peers = [...results].filter(([server]) => !server.startsWith('partyline'));
  const rows = [...results].map(([server, reports]) => {
    const ratios = server.startsWith('partyline') ? peers : [];
    const notes = ratios.map(([peer, theirs]) => `${shown(headlineOf(reports) / headlineOf(theirs))} x ${peer}`);
    const generatorShare = median(reports, (report) => (report.generatorCpuSeconds ?? 0) / (report.seconds ?? 1));
    if (generatorShare > GENERATOR_LIMIT_SHARE) notes.push('the load generator was the limit');
    return [server, ...Object.values(load.figures).map((figure) => shown(median(reports, figure))), notes.join(', ')];
  });
  return formatTable([['server', ...Object.keys(load.figures), ''], ...rows]);
}

const servers = pick(SERVERS, values.servers);
const runs = Number(values.runs);

for (const [loadName, load] of pick(LOADS, values.loads)) {
  const results = new Map<string, Report[]>();
  for (const [serverName, launch] of servers) {
    const reports: Report[] = [];
    try {
      while (reports.length < runs) {
        await withServer(launch, load.users, async (server) => {
          do reports.push(await runLoad(load, server, values.seconds));
          while (reports.length < runs && !load.needsFreshServer);
        });
      }
      results.set(serverName, reports);
    } catch (error) {
      console.error(
        `bench: ${serverName} failed the ${loadName} load: ${error instanceof Error ? error.message : error}`,
      );
      process.exitCode = 1;
    }
  }
  console.log(`\n${load.title} (median of ${runs})\n${table(load, results)}`);
}
