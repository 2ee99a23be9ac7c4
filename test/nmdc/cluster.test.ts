import { Cluster } from '@partyline/testkit';
import { afterAll, beforeAll, beforeEach, expect, test } from 'vitest';
import { emptied } from '../small/talk.ts';
import { operatorCases } from './operators.cases.ts';
import { sharingCases } from './sharing.cases.ts';
import { download, enter, stock, visitLibrary } from './visits.ts';

let cluster: Cluster;
beforeAll(async () => {
  cluster = await Cluster.start();
});
beforeEach(() => emptied(cluster));
afterAll(() => cluster.stop());

sharingCases(() => cluster);
operatorCases(() => cluster);

test('the library answers once, and serves a client that reaches another process', async () => {
  const tth = await stock(cluster, 'note.txt', 'hello');
  const ann = await enter(cluster, 'ann');
  ann.send('$Search Hub:ann F?T?0?1?note|');
  expect(await ann.find('$SR')).toContain(tth);
  expect(String(await download(await visitLibrary(cluster, 'ann', 1), `file TTH/${tth}`))).toBe('hello');
  expect((await ann.drain()).filter((command) => command.startsWith('$SR'))).toEqual([]);
});
