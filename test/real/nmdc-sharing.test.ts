// EiskaltDC++ and ncdc on a LAN of their own, each on its own host.

import { randomBytes } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { ADMIN_TOKEN, Deployment, errorsLogged, eventually, scratchFolder } from '@partyline/testkit';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { uploadThroughHotline } from '../clients/hotline-files.ts';
import { RawNmdc } from '../clients/nmdc-raw.ts';
import { sha256 } from '../files/web.ts';
import { EiskaltDcpp } from './clients/eiskaltdcpp.ts';
import { Network } from './clients/namespace.ts';
import { Ncdc } from './clients/ncdc.ts';

const SERVER = '10.7.0.1';
const HUB = `dchub://${SERVER}:4111`;
const HUB_BY_IPV6 = 'dchub://[fd07::1]:4111';
const PATIENCE_MS = 120_000;
/** This file is large enough for three eD2k parts, and for many leaves of NMDC's hash tree. */
const movie = randomBytes(20_000_000);

const hosts = [];
const terminals = [];
let lan;
let server;
let deployment;

async function newHost() {
  const number = hosts.length + 2;
  const host = await lan.addHost(`10.7.0.${number}`);
  hosts.push(host);
  host.shell(`ip address add fd07::${number}/64 dev eth0 nodad`);
  return host;
}

async function startNcdc(nick, commands, hub = HUB) {
  terminals.push(new Ncdc(nick, await newHost()));
  await terminals.at(-1).start(hub, commands);
  return terminals.at(-1);
}

function folderWith(name, bytes) {
  const folder = scratchFolder();
  writeFileSync(join(folder, name), bytes);
  return folder;
}

const expectDownload = (client, name, bytes) =>
  eventually(() => expect(sha256(readFileSync(join(client.downloads, name)))).toBe(sha256(bytes)), PATIENCE_MS);

beforeAll(async () => {
  lan = await Network.create(SERVER);
  lan.shell('ip address add fd07::1/64 dev lan nodad');
  const flags = ['--host', '::', '--admin-token', ADMIN_TOKEN];
  const { child, ports } = await lan.serve(['core', 'admin', 'hotline', 'nmdc', ...flags]);
  server = child;
  for (const name of Object.keys(ports)) ports[name] = await lan.tunnel('127.0.0.1', ports[name]);
  deployment = new Deployment([ports], ports.admin);
  await uploadThroughHotline(deployment, 'movie.avi', movie);
  await eventually(
    async () => expect((await deployment.admin('GET', '/file-details/movie.avi')).body.tth).not.toBeNull(),
    PATIENCE_MS,
  );
}, 400_000);

afterAll(async () => {
  await Promise.allSettled(terminals.map((ncdc) => ncdc.close()));
  await Promise.all(hosts.map((host) => host.close()));
  await lan.close();
  expect(errorsLogged(server.stdout)).toEqual([]);
});

test('active EiskaltDC++ and passive ncdc search for and download from each other', async () => {
  const [holiday, recipes] = [randomBytes(300_000), randomBytes(400_000)];
  const ncdc = await startNcdc('nc', [`/share pub ${folderWith('recipes.pdf', recipes)}`]);
  const eiskalt = await EiskaltDcpp.start(await newHost(), 'eis', 'active', HUB);
  await eiskalt.share(folderWith('holiday.bin', holiday));

  expect(await eiskalt.download('recipes')).toMatchObject({ Nick: 'nc' });
  await expectDownload(eiskalt, 'recipes.pdf', recipes);
  await ncdc.download('holiday', 'holiday.bin');
  await expectDownload(ncdc, 'holiday.bin', holiday);
});

test.for(['active', 'passive'])('%s EiskaltDC++ downloads what was uploaded through Hotline', async (mode) => {
  // With this much to say, the user list goes out compressed.
  const talker = await RawNmdc.dial(deployment.port('nmdc'));
  await talker.logIn(`talker-${mode}`, { info: `${'blah '.repeat(200)}$ $DSL\x01$$0$` });
  const eiskalt = await EiskaltDcpp.start(await newHost(), `eis-${mode}`, mode, HUB);
  await eventually(async () =>
    expect(await eiskalt.people()).toEqual(expect.arrayContaining(['server', `talker-${mode}`])),
  );

  const { tth } = (await deployment.admin('GET', '/file-details/movie.avi')).body;
  expect(await eiskalt.download('movie')).toMatchObject({ Nick: 'server', TTH: tth });
  await expectDownload(eiskalt, 'movie.avi', movie);
  await eiskalt.fetchList('server');
});

test.for([
  ['active', ['/set active true']],
  ['passive', []],
  ['plain', ['/set tls_policy disabled']],
  ['passive-ipv6', [], HUB_BY_IPV6],
])('%s ncdc browses the library and downloads from it', async ([mode, commands, hub]) => {
  const ncdc = await startNcdc(`nc-${mode}`, commands, hub);
  await ncdc.browse('server', /movie\.avi/);
  await ncdc.download('movie', 'movie.avi');
  await expectDownload(ncdc, 'movie.avi', movie);
});

// ncdc cannot play this part: by IPv6, it leaves the pipe off its `$ConnectToMe`.
test('the library answers and dials an active client by IPv6', async () => {
  const host = await newHost();
  const [udp, tcp] = ['-6unvl', '-6nvl'].map((flags) => host.run(['nc', flags, '::', '4120']));
  await Promise.all([udp.printed(/Bound/), tcp.printed(/Listening/)]);
  const six = await (await RawNmdc.dial(await host.tunnel('fd07::1', 4111))).logIn('six');
  six.send('$Search [::]:4120 F?T?0?1?movie|$ConnectToMe server [::]:4120|');
  expect((await udp.printed(/.+\|/))[0]).toMatch(/^\$SR server movie\.avi.+ \(\[fd07::1\]:4111\)\|$/);
  expect((await tcp.printed(/Pk=.+\|/))[0]).toBe('Pk=PartylineRef=[fd07::1]:4111|');
});
