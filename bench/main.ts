// `npm run bench` runs the same loads against each server in turn. See docs/performance.md.

import { parseArgs } from 'node:util';
import { errorText } from '@partyline/runtime';
import { LOADS } from './loads/index.ts';
import type { Figures } from './measure.ts';
import { isPartyline, report } from './report.ts';
import { SERVERS, withServer } from './servers.ts';

const { values } = parseArgs({
  options: {
    servers: { type: 'string', default: 'partyline,ejabberd,prosody' },
    loads: { type: 'string', default: 'direct,room' },
    runs: { type: 'string', default: '3' },
    seconds: { type: 'string', default: '10' },
    profile: { type: 'string' },
  },
});

function exitWithError(reason: string): never {
  console.error(`bench: ${reason}`);
  process.exit(2);
}

function pick<Item>(table: Record<string, Item>, names: string): [string, Item][] {
  const choices = Object.keys(table).join(', ');
  return names
    .split(',')
    .map((name) => [name, table[name] ?? exitWithError(`there is no ${name}. Choose from: ${choices}.`)]);
}

function wholeNumber(flag: 'runs' | 'seconds'): number {
  return /^[1-9]\d*$/.test(values[flag])
    ? Number(values[flag])
    : exitWithError(`--${flag} takes a whole number above 0.`);
}

const servers = pick(SERVERS, values.servers);
const runCount = wholeNumber('runs');
const seconds = wholeNumber('seconds');

for (const [loadName, load] of pick(LOADS, values.loads)) {
  const runsByServer = new Map<string, Figures[]>();
  for (const [serverName, launch] of servers.filter(([name]) => isPartyline(name) || !load.partylineOnly)) {
    const runs: Figures[] = [];
    try {
      while (runs.length < runCount) {
        await withServer(launch, { accounts: load.accounts, profile: values.profile }, async (server) => {
          do runs.push(await load.run(server, seconds));
          while (runs.length < runCount && !load.needsFreshServer);
        });
      }
      runsByServer.set(serverName, runs);
    } catch (error) {
      console.error(`bench: ${serverName} failed the ${loadName} load: ${errorText(error)}`);
      process.exitCode = 1;
    }
  }
  console.log(`\n${load.title} (median of ${runCount})\n${report(runsByServer)}`);
}
// A failed load leaves its clients' timers behind, and they would keep the process alive.
process.exit();
