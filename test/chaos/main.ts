// `npm run chaos`: many faults at the default lease, with the promised times enforced. See docs/reliability.md.

import { randomInt } from 'node:crypto';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { errorText, formatTable } from '@partyline/runtime';
import { violations } from './checker.ts';
import { outboxViolations } from './outbox-check.ts';
import { ChaosRun, type Outcome } from './run.ts';

const LIMITS: Outcome = { recoveryMs: 10_000, ghostMs: 15_000, bystanders: 0 };
const MEASURES = Object.keys(LIMITS) as (keyof Outcome)[];

const { values } = parseArgs({
  options: { faults: { type: 'string', default: '100' }, seed: { type: 'string', default: String(randomInt(1e9)) } },
});
const [faults, seed] = [Number(values.faults), Number(values.seed)];
if (!(faults > 0) || !Number.isInteger(seed)) throw new Error('--faults and --seed take whole numbers');
console.log(`${faults} faults with --seed ${seed}`);

const folder = await mkdtemp(join(tmpdir(), 'partyline-chaos-'));
const run = await ChaosRun.start(folder, { seed, leaseSeconds: 10, longestOutageMs: 2000 });
process.once('SIGINT', () => void run.stop().then(() => process.exit(130)));
const outcomes = new Map<string, Outcome[]>();
const problems: string[] = [];
try {
  for (let number = 1; number <= faults; number++) {
    const fault = run.anyFault();
    console.log(`${number}: ${fault}`);
    const outcome = await run.strike(fault);
    outcomes.set(fault, [...(outcomes.get(fault) ?? []), outcome]);
    for (const measure of MEASURES.filter((name) => outcome[name] > LIMITS[name])) {
      problems.push(`Fault ${number}, ${fault}: ${measure} was ${Math.round(outcome[measure])}`);
    }
  }
  const history = await run.history();
  const direct = history.transcripts.reduce((sum, { told }) => sum + told.length, 0);
  console.log(
    `\nChecked ${history.log.length} room and ${direct} direct messages on ${history.transcripts.length} connections.`,
  );
  const outbox = await run.rig.outboxHistory();
  console.log(`Checked ${outbox.settled} entries of the outbox.`);
  problems.push(...violations(history), ...outboxViolations(outbox));
} catch (error) {
  problems.push(errorText(error));
} finally {
  await run.stop();
  await rm(folder, { recursive: true });
}

const worst = (list: Outcome[], measure: keyof Outcome): string =>
  Math.max(...list.map((one) => one[measure])).toFixed(0);
const rows = [...outcomes].map(([fault, list]) => [
  fault,
  String(list.length),
  ...MEASURES.map((name) => worst(list, name)),
]);
console.log(formatTable([['', 'times', ...MEASURES.map((name) => `worst ${name}`)], ...rows]));
problems.push(...run.rig.errors);
console.log(problems.length > 0 ? problems.join('\n') : 'Every promise held.');
process.exitCode = problems.length > 0 ? 1 : 0;
