// A process that keeps adding to an outbox and delivering from it, for the chaos test to strike.
//
// Each transaction also adds a row to `chaos_written`, which is therefore the truth about what was committed and in
// which order. A delivery is a request over the bus, and whichever worker gets it appends a line to a file.

import { randomUUID } from 'node:crypto';
import { appendFileSync } from 'node:fs';
import { catalog } from '@partyline/cli';
import { Core, Outbox, type OutboxEntry } from '@partyline/core-kit';
import { ignoring, operation, Refusal } from '@partyline/model';
import { loadSettings, Runtime } from '@partyline/runtime';

const DESTINATIONS = 4;
const SHARE_ROLLED_BACK = 0.1;

const runtime = await Runtime.start(loadSettings(catalog, [], process.env).general);
const core = await Core.start(runtime);
const arrival = operation<OutboxEntry<string>, void>('chaos.arrival');

core.serve(arrival, async ({ destination, payload }) => {
  appendFileSync(runtime.data.path('arrivals'), `${destination} ${payload}\n`);
});

const outbox = new Outbox<string>(core, 'chaos', {
  claimMs: 2000,
  maxRetryMs: 500,
  deliver: (entry) => core.bus.request(arrival, entry, { patienceMs: 0, timeoutMs: 1000 }),
});

core.every(200, 'adding to the outbox', () =>
  core.db
    .transaction(async (transaction) => {
      const [destination, token] = [`place${Math.floor(Math.random() * DESTINATIONS)}`, randomUUID()];
      outbox.add(transaction, destination, token);
      await transaction.sql`insert into chaos_written (line) values (${`${destination} ${token}`})`;
      if (Math.random() < SHARE_ROLLED_BACK) throw new Refusal('conflict', 'This one is rolled back on purpose');
    })
    .catch(ignoring('conflict')),
);
console.log('working');
