// Two aMule daemons and the server, each on a host of its own in a network that reaches nothing else.

import { randomBytes } from 'node:crypto';
import { ADMIN_TOKEN, Deployment } from '@partyline/testkit';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { uploadThroughHotline } from '../clients/hotline-files.ts';
import { sha256 } from '../files/web.ts';
import { AMULE_PORT, Amule } from './clients/amule.ts';
import { Network } from './clients/namespace.ts';

const SERVER = '10.77.0.1';
const PART = 9_728_000;
const holiday = randomBytes(30_000);
const recipes = randomBytes(20_000);
/** The file has one part that compresses and one that does not, so that both kinds of packet are needed. */
const archive = Buffer.concat([Buffer.alloc(PART, 'All work and no play. '), randomBytes(PART + 12_345)]);
const wholeParts = Buffer.alloc(2 * PART, 'Exactly two parts. ');

let network, hosts, deployment, alice, bob;

beforeAll(async () => {
  network = await Network.create(SERVER);
  hosts = [await network.addHost('10.77.0.2'), await network.addHost('10.77.0.3')];
  // This rule is Bob's firewall, so that his port answers nobody.
  hosts[1].shell(`ip rule add ipproto tcp sport ${AMULE_PORT} blackhole`);
  const flags = ['--host', '0.0.0.0', '--admin-token', ADMIN_TOKEN, '--ed2k-slots', '1'];
  [alice, bob] = await Promise.all([
    Amule.start(hosts[0], 'alice', { 'holiday café.zip': holiday }),
    Amule.start(hosts[1], 'bob', { 'recipes.txt': recipes }),
    network.serve(['core', 'admin', 'hotline', 'ed2k', ...flags]),
  ]);
  const [hotline, transfers, admin] = await Promise.all(
    [5500, 5501, 8080].map((port) => network.tunnel('127.0.0.1', port)),
  );
  deployment = new Deployment([{ hotline, 'hotline-transfers': transfers }], admin);
}, 300_000);

afterAll(async () => {
  for (const host of [...hosts, network]) await host.close();
});

test('one aMule gets a high ID, and one behind a firewall a low ID', async () => {
  const ids = await Promise.all([alice, bob].map((amule) => amule.connect(`ed2k://|server|${SERVER}|4661|/`)));
  expect(ids).toEqual(['HighID', 'LowID']);
  expect(await alice.run('show servers')).toContain('Partyline');
});

test('they find files of several parts that were uploaded through Hotline, and share one slot to download them', async () => {
  await uploadThroughHotline(deployment, 'archive.sit', archive);
  await uploadThroughHotline(deployment, 'whole.bin', wholeParts);
  const copies = await Promise.all([alice.fetch('archive', 'archive.sit'), bob.fetch('whole NOT sit', 'whole.bin')]);
  expect(copies.map(sha256)).toEqual([archive, wholeParts].map(sha256));
  const { ed2k } = (await deployment.admin('GET', '/file-details/archive.sit')).body;
  await alice.shows('show shared', new RegExp(`${ed2k} .*archive.sit`, 'i'));
});

test('they download from each other, the high ID by a callback', async () => {
  await Promise.all([alice.connect(), bob.connect()]);
  expect(await alice.fetch('recipes', 'recipes.txt')).toEqual(recipes);
  expect(await bob.fetch('holiday cafe', 'holiday café.zip')).toEqual(holiday);
});
