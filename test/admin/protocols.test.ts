// What an operator can count on for every protocol, in a cluster, with the users on other processes than the API.

import { Cluster, eventually, PASSWORD, uniqueName } from '@partyline/testkit';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { protocols } from '../clients/index.ts';
import { watch } from './stream.ts';

let cluster;
beforeAll(async () => {
  cluster = await Cluster.start({ logLevel: 'debug' });
});
afterAll(() => cluster.stop());

const list = async (path) => (await cluster.admin('GET', path)).body.items;
const namesOnline = async () => (await list('/sessions')).map(({ name }) => name);
const closeAll = (clients) => Promise.allSettled(clients.map(async (client) => client.close()));
const allProcesses = () => [...cluster.cores, ...cluster.edgeProcesses];

async function everyone(stem) {
  const clients = [];
  for (const protocol of protocols) clients.push(await protocol.connect(cluster, uniqueName(stem), clients.length));
  return clients;
}

/**
 * Returns the forms in which a secret could leak: in the clear, with its bits flipped, and in base64 at each alignment.
 */
function formsOf(password) {
  const bytes = Buffer.from(password);
  const inBase64 = (shift) =>
    Buffer.concat([Buffer.alloc(shift), bytes])
      .toString('base64')
      .slice(shift && shift + 1, Math.floor(((shift + bytes.length) * 4) / 3));
  return [password, Buffer.from(bytes.map((byte) => ~byte)).toString('latin1'), ...[0, 1, 2].map(inBase64)];
}

test('the inspector sees every protocol sign in, and shows no password', async () => {
  const { events, close } = await watch(cluster, '/wire');
  const clients = await everyone('ann');
  await eventually(() => {
    const heard = events.filter(({ type }) => type === 'received').map(({ protocol }) => protocol);
    expect(heard).toEqual(expect.arrayContaining(protocols.map(({ name }) => name)));
  });
  await closeAll(clients);
  close();
  for (const form of formsOf(PASSWORD)) {
    const inHex = Buffer.from(form, 'latin1').toString('hex');
    const shows = ({ hex = '', decoded = '' }) =>
      decoded.includes(form) || (hex + decoded.replaceAll(' ', '')).includes(inHex);
    expect(events.filter(shows)).toEqual([]);
  }
});

test('a message from the server reaches everyone who can have one', async () => {
  const clients = await everyone('bob');
  for (const client of clients.filter(({ tell }) => tell)) {
    expect((await cluster.admin('POST', '/messages', { to: client.name, text: 'psst' })).status).toBe(201);
    await eventually(() => expect(client.heard).toContainEqual({ kind: 'direct', from: 'server', text: 'psst' }));
  }
  await closeAll(clients);
});

test.each([
  ['banning a name', ({ name }) => cluster.admin('POST', '/bans', { name })],
  [
    'deleting an account, or disconnecting a guest,',
    ({ id, name, role }) => cluster.admin('DELETE', role === 'guest' ? `/sessions/${id}` : `/accounts/${name}`),
  ],
])('%s ends its session', async (_, act) => {
  const clients = await everyone('cy');
  const names = clients.map(({ name }) => name);
  const sessions = await eventually(async () => {
    const found = (await list('/sessions')).filter(({ name }) => names.includes(name));
    expect(found.map(({ protocol }) => protocol).sort()).toEqual(protocols.map(({ name }) => name).sort());
    return found;
  });
  for (const session of sessions) expect((await act(session)).status).toBeLessThan(300);
  await eventually(async () => expect((await namesOnline()).filter((name) => names.includes(name))).toEqual([]));
  await closeAll(clients);
});

test('banning a range ends every session in it', async () => {
  const clients = await everyone('di');
  const { body } = await cluster.admin('POST', '/bans', { address: '127.0.0.0/8' });
  await eventually(async () => expect(await namesOnline()).toEqual([]));
  await closeAll(clients);
  await cluster.admin('DELETE', `/bans/${body.id}`);
});

test('one id follows a message from edge to core to edge, in logs that do not hold its text', async () => {
  const linechat = protocols.find(({ name }) => name === 'linechat');
  const clients = [await linechat.connect(cluster, 'writer', 0), await linechat.connect(cluster, 'reader', 1)];
  await clients[0].say('unloggable');
  await eventually(() => expect(clients[1].heard).toMatchObject([{ text: 'unloggable' }]));
  const [{ id }] = await list('/rooms/lobby/messages?order=newest&limit=1');
  const stepsIn = (...processes) =>
    processes
      .flatMap(({ child }) =>
        child.stdout.split('\n').filter((line) => line.includes(`"messageId":"${id}"`) && line.endsWith('}')),
      )
      .map((line) => JSON.parse(line).msg);
  await eventually(() => {
    expect(stepsIn(cluster.edgeProcesses[0])).toContain('message sent to the core');
    expect(stepsIn(...cluster.cores)).toEqual(expect.arrayContaining(['message reached the core', 'message stored']));
    expect(stepsIn(cluster.edgeProcesses[1])).toContain('message reached its readers');
  });
  for (const { child } of allProcesses()) expect(child.stdout).not.toContain('unloggable');

  await eventually(async () => expect((await list('/traffic'))[0].protocols.linechat).toMatchObject({ sessions: 2 }));
  await closeAll(clients);
});

test('every process is listed, and answers probes and Prometheus', async () => {
  const pids = allProcesses().map(({ child }) => child.process.pid);
  const readyPids = async () => (await list('/processes')).filter(({ ready }) => ready).map(({ pid }) => pid);
  await eventually(async () => expect((await readyPids()).sort()).toEqual(pids.toSorted()));

  let scraped = '';
  for (const { ports } of allProcesses()) {
    const get = (path) => fetch(`http://127.0.0.1:${ports.health ?? ports.admin}${path}`);
    await eventually(async () => {
      expect((await get('/healthz')).status).toBe(200);
      expect((await get('/readyz')).status).toBe(200);
    });
    const metrics = await (await get('/metrics')).text();
    expect(metrics).toMatch(/^process_resident_memory_bytes \d+$/m);
    expect(metrics).toMatch(/^# TYPE partyline_errors_total counter\npartyline_errors_total 0$/m);
    scraped += metrics;
  }
  // A batch that is repeated because its answer was slow counts again.
  expect(scraped).toMatch(/^partyline_commands_total\{lane="room.commands",kind="say"\} [1-9]$/m);
  expect(scraped).toMatch(/^partyline_refusals_total\{protocol="linechat",code="banned"\} [1-9]/m);
  for (const { name } of protocols) {
    expect(scraped).toMatch(new RegExp(`^partyline_bytes_total\\{protocol="${name}",direction="out"\\} [1-9]`, 'm'));
  }

  await cluster.edgeProcesses[1].child.stop();
  await eventually(async () => expect(await list('/processes')).toHaveLength(3));
});
