// One fault of each kind. `npm run chaos` does many, and also holds them to the promised times.

import { withConnection } from '@partyline/db';
import { eventually, scratchFolder } from '@partyline/testkit';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { violations } from './checker.ts';
import { FAULTS } from './faults.ts';
import { outboxViolations } from './outbox-check.ts';
import { ChaosRun } from './run.ts';

let run;
beforeAll(async () => {
  run = await ChaosRun.start(scratchFolder(), { seed: 1, leaseSeconds: 3, longestOutageMs: 300 });
});
afterAll(() => run?.stop());

test.for(Object.keys(FAULTS))('the promises hold through: %s', { timeout: 200_000 }, async (fault) => {
  await run.strike(fault);
  expect(violations(await run.history())).toEqual([]);
  expect(run.rig.errors).toEqual([]);
});

test('the outbox loses nothing through those faults, and keeps the order of each destination', async () => {
  await eventually(async () => expect((await run.rig.outboxHistory()).settled).toBeGreaterThan(20));
  expect(outboxViolations(await run.rig.outboxHistory())).toEqual([]);
});

test.for([
  ['a loss', ['a 2', 'b 3'], 'lost a 1'],
  ['another order', ['a 2', 'a 1', 'b 3'], 'a 1 out of order'],
  ['an entry that was rolled back', ['a 1', 'a 2', 'b 3', 'b 4'], 'never committed'],
])('the check of the outbox finds %s', ([, arrived, sentence]) => {
  const violations = outboxViolations({ written: ['a 1', 'a 2', 'b 3'], settled: 3, arrived });
  expect(violations).toEqual([expect.stringContaining(sentence)]);
});

const without = (list, text) => list.splice(list.indexOf(text), 1);
const guestOf = ({ transcripts }) => transcripts.findLast(({ isAccount }) => !isAccount);

test.for([
  ['a gap', 'In the room', (history) => guestOf(history).heardInRoom.splice(2, 1)],
  ['a double', 'In the room', (history) => guestOf(history).heardInRoom.push(guestOf(history).heardInRoom.at(-1))],
  ['another order', 'In the room', (history) => guestOf(history).heardInRoom.reverse()],
  ['a direct message out of order', 'got', (history) => guestOf(history).heardDirectly.reverse()],
  ['a lost last message', 'is lost', (history) => without(history.log, guestOf(history).said.at(-1))],
  ['a message that an account never got', 'never reached', ({ transcripts }) => transcripts[0].heardDirectly.splice(0)],
])('the checker finds %s', async ([, sentence, falsify]) => {
  const history = await run.history();
  falsify(history);
  expect(violations(history).join('\n')).toContain(sentence);
});

test('the checker fails a server that forgets which batches it has stored', { timeout: 200_000 }, async () => {
  await withConnection(run.rig.postgres.url, (client) =>
    client.query(`
      create function forget() returns trigger language plpgsql as 'begin new.number = 0; return new; end';
      create trigger forget before update on lane_receipts for each row execute function forget()`),
  );
  await run.strike('drop, repeat and delay');
  await eventually(async () => expect(violations(await run.history()).join('\n')).toMatch(/the log has|got/));
});
