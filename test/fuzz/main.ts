// `npm run fuzz` runs this. It checks the properties of codecs and of pairs of protocols at length, and then sends the
// codecs' inputs to a server of its own.

import { spawnSync } from 'node:child_process';
import { randomInt } from 'node:crypto';
import { parseArgs } from 'node:util';
import { errorText, packagePath } from '@partyline/runtime';
import fc from 'fast-check';
import { AS_ORDINARY_USER } from '../real/clients/namespace.ts';
import { codecs, liveInputs } from './codecs/index.ts';
import { propertiesOf } from './properties.ts';

const { values } = parseArgs({
  options: {
    runs: { type: 'string', default: '3000' },
    rounds: { type: 'string', default: '50' },
    only: { type: 'string', default: '' },
    seed: { type: 'string', default: String(randomInt(1e9)) },
  },
});
const [runs = 0, rounds = 0, seed = 0] = [values.runs, values.rounds, values.seed].map(Number);
const isChosen = ({ name }: { name: string }): boolean => name.includes(values.only);
const [chosen, chosenLive] = [codecs.filter(isChosen), liveInputs.filter(isChosen)];
if (![runs, rounds, seed].every(Number.isInteger)) throw new Error('--runs, --rounds and --seed take whole numbers');
if (chosen.length + chosenLive.length === 0) throw new Error(`No codec's name holds ${values.only}`);
console.log(`${chosen.length} codecs and ${chosenLive.length} kinds of live input, with --seed ${seed}`);

for (const codec of runs > 0 ? chosen : []) {
  console.log(`${codec.name}: ${runs} runs of each property`);
  for (const [claim, property] of Object.entries(propertiesOf(codec))) {
    try {
      fc.assert(property, { seed, numRuns: runs, includeErrorInReport: true });
    } catch (error) {
      console.log(`It is not true that ${claim}.\n${errorText(error).replace(/^(.{2000}).+/gm, '$1…')}`);
      process.exitCode = 1;
    }
  }
}

if (runs > 0 && !values.only) {
  const env = { ...process.env, FUZZ_SEED: String(seed), FUZZ_SCALE: String(Math.ceil(runs / 300)) };
  const vitest = [packagePath('node_modules/vitest/vitest.mjs'), 'run', '--project', 'main', 'test/fuzz/crossing'];
  if (spawnSync(process.execPath, vitest, { stdio: 'inherit', env }).status !== 0) process.exitCode = 1;
}

if (rounds > 0) {
  // Some frames make the server send to a port that they name, so it gets a network with nothing else on it.
  const isolated = ['--map-root-user', '--net', 'sh', '-c', 'ip link set lo up && exec "$@"', '-', ...AS_ORDINARY_USER];
  const live = [process.execPath, ...process.execArgv, packagePath('test/fuzz/live.ts'), seed, rounds, values.only];
  const env = { ...process.env, PATH: `${process.env.PATH}:/usr/sbin:/sbin` };
  const { status, error } = spawnSync('unshare', [...isolated, ...live.map(String)], { stdio: 'inherit', env });
  if (error) console.log('The live part needs Linux, unshare and ip. --rounds 0 leaves it out.');
  if (status !== 0) process.exitCode = 1;
}
console.log(process.exitCode ? 'Something failed.' : 'Nothing failed.');
