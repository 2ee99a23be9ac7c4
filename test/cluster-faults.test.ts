// Real processes, killed and frozen, while users stay connected.

import { Cluster, eventually, uniqueName } from '@partyline/testkit';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { linechat } from './clients/linechat.ts';

let cluster;
let ann;
let bob;
beforeAll(async () => {
  cluster = await Cluster.start({ 'presence.leaseSeconds': 4 });
  [ann, bob] = [await linechat.connect(cluster, 'ann', 0), await linechat.connect(cluster, 'bob', 1)];
});
afterAll(() => cluster.stop());

/** Ann writes before, during and after `fault`. Bob must get it all, once and in order. */
async function talkThrough(fault) {
  const round = uniqueName('round');
  const sent = [];
  const write = () => {
    for (let count = 0; count < 20; count++) {
      sent.push(`${round} ${sent.length}`);
      ann.say(sent.at(-1));
      ann.tell('bob', sent.at(-1));
    }
  };
  write();
  await fault(write);
  write();
  for (const kind of ['room', 'direct']) {
    const texts = () =>
      bob.heard.filter((heard) => heard.kind === kind && heard.text.startsWith(round)).map(({ text }) => text);
    await eventually(() => expect(texts()).toEqual(sent), 40_000);
  }
}

test('NATS restarts', () =>
  talkThrough(async (write) => {
    await cluster.nats.stop();
    write();
    await cluster.nats.resume();
  }));

test('a core process is killed', () =>
  talkThrough(async (write) => {
    await cluster.cores[1].child.stop('SIGKILL');
    write();
  }));

test('an edge process is frozen past its lease: its users leave, and are told when it wakes', async () => {
  const frozen = cluster.edgeProcesses[1].child.process;
  frozen.kill('SIGSTOP');
  try {
    await eventually(async () => expect(await ann.people()).toEqual(['ann']));
    await eventually(() => linechat.connect(cluster, 'bob', 0));
  } finally {
    frozen.kill('SIGCONT');
  }
  await cluster.edgeProcesses[1].child.printed(/the lease ran out/);
  const carol = await eventually(() => linechat.connect(cluster, 'carol', 1));
  expect((await carol.people()).sort()).toEqual(['ann', 'bob', 'carol']);
});
