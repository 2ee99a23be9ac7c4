import { Cluster, eventually, hex } from '@partyline/testkit';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { askOverUdp, bytes, Ed2kClient, keyword, long, newHash, word } from '../clients/ed2k.ts';
import { greet, store } from './library.ts';

let cluster;
beforeAll(async () => {
  cluster = await Cluster.start({ 'ed2k.slots': 1 });
});
afterAll(() => cluster.stop());

const logIn = async (replica, options) => (await Ed2kClient.connect(cluster.port('ed2k', replica))).logIn(options);

test('the library is one source, and any process knows a rank in the queue of another', async () => {
  const hash = await store(cluster, 'manual.pdf', 'Read me');
  const user = await logIn(0);
  await eventually(async () => expect(await user.search(keyword('manual'))).toMatchObject([{ tags: { 21: 1 } }]));

  for (const answer of ['e355', 'c560']) {
    const peer = await greet(cluster.port('ed2k-library', 0));
    peer.send('e354', hash);
    await peer.expect(answer);
  }
  const reask = () => askOverUdp(cluster.port('ed2k-udp', 1), bytes('c590', hash));
  await eventually(async () => expect(await reask()).toEqual(hex('c591 0100')));
});

test('offers and callbacks cross processes, and end with the process that held them', async () => {
  const high = await logIn(0);
  const lows = await Promise.all([0, 1, 0, 1].map((replica) => logIn(replica, { listening: false })));
  expect(new Set(lows.map(({ id }) => id)).size).toBe(4);
  const [, low] = lows;
  const hash = newHash();
  low.offer({ hash, name: 'far away.txt', size: 7 });
  await eventually(async () => expect(await high.sources(hash)).toEqual([{ id: low.id, port: 0 }]));
  high.send('e31c', long(low.id));
  expect(await low.expect('e335')).toEqual(bytes('7f000001', word(high.port)));

  await cluster.edgeProcesses[1].child.stop();
  await eventually(async () => expect(await high.search(keyword('far'))).toEqual([]));
  high.send('e31c', long(low.id));
  await high.expect('e336');
  expect(await high.search(keyword('manual'))).toHaveLength(1);
});
