// A moment of each scene. `npm run abuse` plays them for longer, and also holds the server to a delay and a size.

import { MIGRATED, preparedFolder, scratchDatabase } from '@partyline/testkit';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { AbuseRun } from './run.ts';
import { SCENES } from './scenes.ts';

let run;
beforeAll(async () => {
  run = await AbuseRun.start(preparedFolder(), await scratchDatabase(MIGRATED));
});
afterAll(() => run?.stop());

test.for(Object.keys(SCENES))('the bystanders chat on through %s', async (name) => {
  await run.play(SCENES[name], 300);
  expect(run.errors).toEqual([]);
});
