// Tests who may do what. Each action is tried by everyone, on every protocol that offers it and admits them.

import { eventually, Stack, uniqueName } from '@partyline/testkit';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { nextPeerAddress } from '../clients/gonzo.ts';
import { protocols } from '../clients/index.ts';
import { namesOnline, refusals } from '../clients/monitor.ts';
import { postbox } from '../small/talk.ts';
import { actors } from './actors.cases.ts';
import { Scene } from './scene.cases.ts';

const EVERYONE = ['guest', 'account', 'member', 'outcast', 'operator'];
const ACCOUNTS = ['account', 'member', 'outcast', 'operator'];
const NOBODY = [];

/** A `member` belongs to the closed room, and an `outcast` is banned from the open one. */
// biome-ignore format: a table
const ALLOWED = {
  enterOpenRoom: ['guest', 'account', 'member', 'operator'],
  enterClosedRoom: ['member', 'operator'],
  enterWithoutPassword: ['operator'],
  speakFromOutside: NOBODY,
  findHiddenRoom: NOBODY,
  readClosedHistory: ['member', 'operator'],
  reconfigureRoom: ['operator'],
  kick: ['operator'],
  readOthersMessages: NOBODY,
  seePresenceUnapproved: NOBODY,
  seeAddress: ['operator'],
  download: EVERYONE,
  upload: ACCOUNTS,
  uploadAnywhere: ['operator'],
  deleteFile: ['operator'],
  listDropBox: ['operator'],
  downloadFromDropBox: ['operator'],
  // NMDC and eD2k offer everyone the same share, which is what guests may download.
  listDropBoxInShare: NOBODY,
  searchDropBoxInShare: NOBODY,
  downloadFromDropBoxInShare: NOBODY,
  useTicketTwice: NOBODY,
};

let stack;
let scene;

beforeAll(async () => {
  stack = await Stack.start();
  scene = await Scene.set(stack, EVERYONE, actors);
});
afterAll(async () => {
  await scene.close();
  await stack.stop();
});

const offers = Object.entries(actors).flatMap(([protocol, { actions }]) =>
  Object.entries(actions).map(([action, attempt]) => ({ protocol, action, attempt })),
);

test('every action in the table is tried somewhere, and no other', () => {
  expect(new Set(offers.map(({ action }) => action))).toEqual(new Set(Object.keys(ALLOWED)));
});

test.for(offers)('$action on $protocol', async ({ protocol, action, attempt }) => {
  const clients = Object.entries(scene.clients[protocol]);
  const succeeded = [];
  for (const [who, client] of clients) if (await attempt(client, scene)) succeeded.push(who);
  expect(succeeded).toEqual(clients.map(([who]) => who).filter((who) => ALLOWED[action].includes(who)));
});

// Gonzo has no login to refuse, so the next test covers it.
test.for(protocols.filter(({ name }) => name !== 'gonzo'))(
  'a banned name cannot sign in on $name',
  async (protocol) => {
    const name = uniqueName('banned');
    await stack.admin('POST', '/bans', { name });
    // This is not awaited, because some test clients would wait long for a welcome that never comes.
    protocol.connect(stack, name, 0).catch(() => {});
    await eventually(async () => expect(await refusals(stack, protocol.name, 'banned')).toBeGreaterThan(0));
    expect(await namesOnline(stack)).not.toContain(name);
  },
);

test('a gonzo peer with a banned name is told so, and is neither listed nor heard', async () => {
  const [name, port] = [uniqueName('banned'), stack.port('gonzo')];
  await stack.admin('POST', '/bans', { name });
  const peer = await postbox(nextPeerAddress(), port);
  for (const frame of [`GONZO_IM_THERE{${name}}`, 'GONZO_SPAM_GROUP_CHAT{let me in}']) peer.send(frame, port);
  await eventually(() => expect(peer.unread.join()).toMatch(/GONZO_SPAM_GROUP_CHAT\{server: .*banned/));
  expect(await namesOnline(stack)).not.toContain(name);
  expect(JSON.stringify(await scene.demand('GET', '/rooms/lobby/messages'))).not.toContain('let me in');
});
