import { randomBytes } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { packagePath } from '@partyline/runtime';
import { ADMIN_TOKEN, Deployment, errorsLogged, eventually } from '@partyline/testkit';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { services } from '../../../cli/services.ts';
import { hotline } from '../../clients/hotline.ts';
import { linechat } from '../../clients/linechat.ts';
import { xmpp } from '../../clients/xmpp.ts';
import { Compose, imageEnvironment, publishedPorts, readCompose } from './compose.ts';

const BALANCER = '172.29.84.2';
const CLIENT = '172.29.84.77';
const random = () => randomBytes(24).toString('hex');
const secrets = {
  NATS_PASSWORD: random(),
  POSTGRES_PASSWORD: random(),
  PARTYLINE_SECRET: random(),
  PARTYLINE_ADMIN_TOKEN: ADMIN_TOKEN,
};
const file = readCompose(secrets);

let compose;
let client;
let deployment;
const containersOf = (service) => compose.containers.filter(({ name }) => name === service);

beforeAll(async () => {
  compose = await Compose.create(file, imageEnvironment(readFileSync(packagePath('Dockerfile'), 'utf8')));
  await compose.up({ linechat: 2 });
  client = await compose.machine.addHost(CLIENT);
  const ports = {
    xmpp: await client.tunnel(BALANCER, 5222),
    hotline: await client.tunnel(BALANCER, 5500),
    linechat: await client.tunnel(BALANCER, 2323),
  };
  deployment = new Deployment([ports], await client.tunnel(containersOf('admin')[0].address, 8080));
  // The balancer's statistics are read, because its log calls a server up before the first health check.
  const stats = await containersOf('balancer')[0].host.tunnel('127.0.0.1', 8082);
  await eventually(async () => {
    const table = await (await fetch(`http://127.0.0.1:${stats}/stats;csv`)).text();
    const healthy = (edge) => table.match(new RegExp(`^${edge},.*,UP,.*,L7OK,`, 'gm'))?.length;
    expect(Object.keys(ports).map(healthy)).toEqual([1, 1, 2]);
  });
}, 900_000);

afterAll(async () => {
  await client?.close();
  await compose?.down();
  expect(compose.containers.flatMap(({ child }) => errorsLogged(child.stdout))).toEqual([]);
});

test.for(Object.keys(secrets))('%s has no default', (name) => {
  expect(() => readCompose({ ...secrets, [name]: '' })).toThrow('see docs/deploying.md');
});

test('every service has a container of its own', () => {
  for (const { name } of services) expect(file.services[name]?.command).toEqual(['serve', name]);
});

test('every port that an edge opens is published, and the balancer listens on those that it publishes', async () => {
  const edges = services.filter(({ group }) => group === 'edges');
  const tables = edges.map(({ name }) => containersOf(name)[0].child.stdout).join('');
  const opened = [...tables.matchAll(/^ +(?!health)\S+ +0\.0\.0\.0:(\d+)(\/udp)?/gm)].map(
    ([, port, udp = '']) => port + udp,
  );
  const { admin, ...others } = file.services;
  expect(Object.values(others).flatMap(publishedPorts).sort()).toEqual([...new Set(opened)].sort());
  expect(
    await client.run(['sh', '-ec', 'for port; do nc -z $0 $port; done', BALANCER, ...publishedPorts(others.balancer)])
      .exited,
  ).toBe(0);
});

test('NATS and PostgreSQL want their passwords', async () => {
  const nats = client.run(['nc', containersOf('nats')[0].address, '4222']);
  nats.process.stdin.write('CONNECT {}\r\n');
  await nats.printed(/Authorization Violation/);
  const database = `postgres://partyline:wrong@${containersOf('postgres')[0].address}/partyline`;
  await client
    .run([process.execPath, packagePath('dist', 'partyline.js'), 'migrate', '--database-url', database])
    .printed(/password authentication failed/);
});

test('users chat through the balancer under their own address, and one replica can be stopped', async () => {
  const users = [];
  const connect = async (protocol, name) => {
    const user = await protocol.connect(deployment, name, 0);
    onTestFinished(() => user.close());
    users.push(user);
    return user;
  };
  const replicas = containersOf('linechat');
  const metricsPorts = await Promise.all(replicas.map(({ address }) => client.tunnel(address, 8082)));
  const usersByReplica = () =>
    Promise.all(
      metricsPorts.map(async (port) => {
        const metrics = await (await fetch(`http://127.0.0.1:${port}/metrics`)).text();
        return Number(/^partyline_sessions\{.*"linechat".*\} (\d+)/m.exec(metrics)[1]);
      }),
    );
  // Two users do not always reach both replicas, since the balancer also counts connections that are closing.
  await eventually(async () => {
    await connect(linechat, `line${users.length}`);
    expect(await usersByReplica()).not.toContain(0);
  });
  const retro = await connect(hotline, 'retro');
  const jabber = await connect(xmpp, 'jabber');

  await users[0].say('hello from behind the balancer');
  for (const user of users.slice(1)) {
    await eventually(() =>
      expect(user.heard).toEqual([{ kind: 'room', from: 'line0', text: 'hello from behind the balancer' }]),
    );
  }
  const sessions = async () => (await deployment.admin('GET', '/sessions')).body.items;
  expect((await sessions()).map(({ address }) => address)).toEqual(users.map(() => CLIENT));

  const [, remaining] = await usersByReplica();
  expect(await replicas[0].child.stop()).toBe(0);
  const expected = ['hotline', ...Array(remaining).fill('linechat'), 'xmpp'];
  await eventually(async () => expect((await sessions()).map(({ protocol }) => protocol).sort()).toEqual(expected));
  await retro.tell('jabber', 'still here');
  await eventually(() => expect(jabber.heard).toContainEqual({ kind: 'direct', from: 'retro', text: 'still here' }));
});
