// `npm run abuse`: every scene for some seconds, with the promised delay and memory enforced. See SECURITY.md.

import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { EmbeddedPostgres } from '@partyline/db';
import { DataFolder, errorText, formatTable } from '@partyline/runtime';
import { AbuseRun } from './run.ts';
import { SCENES } from './scenes.ts';

const MIB = 1024 * 1024;
const LONGEST_DELAY_MS = 1000;
const MOST_MEMORY_MIB = 512;

const { values } = parseArgs({
  options: { seconds: { type: 'string', default: '10' }, only: { type: 'string', default: '' } },
});
const scenes = Object.entries(SCENES).filter(([name]) => name.includes(values.only));
if (!(Number(values.seconds) > 0) || scenes.length === 0)
  throw new Error("--seconds takes a number, and --only part of a scene's name");

const folder = await mkdtemp(join(tmpdir(), 'partyline-abuse-'));
const postgres = await EmbeddedPostgres.start(new DataFolder(folder));
const run = await AbuseRun.start(folder, postgres.url);
const stop = async (): Promise<void> => {
  await run.stop();
  await postgres.stop();
  await rm(folder, { recursive: true });
};
process.once('SIGINT', () => void stop().then(() => process.exit(130)));

const rows = [['', 'median delay, ms', 'slowest, ms', 'peak memory so far, MiB', 'stored, MiB']];
const problems: string[] = [];
for (const [name, scene] of scenes) {
  console.log(name);
  try {
    const { delaysMs, storedBytes } = await run.play(scene, 1000 * Number(values.seconds));
    delaysMs.sort((one, other) => one - other);
    const [median = 0, slowest = 0] = [delaysMs[delaysMs.length >> 1], delaysMs.at(-1)];
    const memoryMib = (await run.peakMemoryBytes()) / MIB;
    rows.push([name, median.toFixed(0), slowest.toFixed(0), memoryMib.toFixed(0), (storedBytes / MIB).toFixed(1)]);
    if (slowest >= LONGEST_DELAY_MS) problems.push(`${name}: a bystander's line took ${slowest.toFixed(0)} ms`);
    if (memoryMib >= MOST_MEMORY_MIB) problems.push(`${name}: the server has held ${memoryMib.toFixed(0)} MiB`);
  } catch (error) {
    problems.push(`${name}: ${errorText(error)}`);
    break;
  }
}
await stop();
problems.push(...run.errors);
console.log(
  `\n${formatTable(rows)}\n\n${problems.length > 0 ? problems.join('\n') : 'The bystanders were not harmed.'}`,
);
process.exit(problems.length > 0 ? 1 : 0);
