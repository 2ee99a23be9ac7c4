// `npm run bench:transfer` sends one large file up and down through HTTP and Hotline, while two people chat. See
// docs/files.md.

import { createHash, randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { mkdtemp, rm } from 'node:fs/promises';
import { type IncomingMessage, request } from 'node:http';
import { connect } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { parseArgs } from 'node:util';
import { formatTable } from '@partyline/runtime';
import { Child, Deployment, spawnServer } from '@partyline/testkit';
import { credentials, HotlineClient, long } from '../test/clients/hotline.ts';
import { fileAt, fork, infoFork, opening, withHeader } from '../test/clients/hotline-files.ts';
import { RawXmpp } from '../test/clients/xmpp-raw.ts';
import { linkTo } from '../test/files/web.ts';

const MIB = 2 ** 20;
const SAMPLE_MS = 20;
const IDLE_MS = 3000;
const TICKS_PER_SECOND = 100;
const SINK = `const server = require('node:net').createServer((socket) => socket.resume());
  server.listen(0, '127.0.0.1', () => console.log('port', String(server.address().port)));`;

const { values } = parseArgs({ options: { mib: { type: 'string', default: '2048' } } });
const size = Number(values.mib) * MIB;
const block = randomBytes(MIB);

function* content(): Generator<Buffer> {
  for (let sent = 0; sent < size; sent += MIB) yield block;
}

async function exchange(method: 'GET' | 'PUT', url: string): Promise<IncomingMessage> {
  const sending = request(url, { method, headers: method === 'PUT' ? { 'content-length': size } : {} });
  const [[response]] = await Promise.all([
    once(sending, 'response'),
    pipeline(method === 'PUT' ? content() : [], sending),
  ]);
  if (response.statusCode > 201) throw new Error(`${method} gave ${response.statusCode}`);
  return response;
}

/** Returns one function that uploads the content through Hotline, and one that downloads it again. */
async function hotlineTransfers(server: Deployment): Promise<Record<'upload' | 'download', () => Promise<void>>> {
  await server.createAccount('keeper', { role: 'operator' });
  const client = await (await HotlineClient.greet(server.port('hotline'))).logIn(credentials('keeper'));
  const file = fileAt('flattened');
  const head = withHeader([fork('INFO', infoFork('flattened')), Buffer.from('DATA'), Buffer.alloc(8), long(size)], 2);
  const total = head.length + size;

  /** Sends `bytes` to the transfer port, and returns how many bytes came back. */
  const transfer = async (bytes: Iterable<Buffer>): Promise<number> => {
    const socket = connect(server.port('hotline-transfers'), '127.0.0.1').resume();
    await Promise.all([pipeline(bytes, socket, { end: false }), once(socket, 'close')]);
    return socket.bytesRead;
  };
  return {
    async upload() {
      const reply = await client.demand(203, { ...file, 108: total });
      await transfer([opening(reply.number(107), total), head, ...content()]);
    },
    async download() {
      const reply = await client.demand(202, file);
      if ((await transfer([opening(reply.number(107))])) !== total) throw new Error('The download was cut short');
    },
  };
}

/** Returns the MB/s of a plain socket copy to another Node process, which drops the bytes. */
async function plainCopyRate(): Promise<number> {
  const sink = new Child(process.execPath, ['-e', SINK]);
  try {
    const socket = connect(Number((await sink.printed(/port (\d+)/))[1]), '127.0.0.1').resume();
    const started = performance.now();
    await Promise.all([pipeline(content(), socket), once(socket, 'close')]);
    return size / 1000 / (performance.now() - started);
  } finally {
    await sink.stop();
  }
}

/** Signs two users up, and returns a function that times one stored message from the first to the second. */
async function startChat(server: Deployment): Promise<() => Promise<number>> {
  const [ann, bob] = await Promise.all([RawXmpp.signUp(server, 'ann'), RawXmpp.signUp(server, 'bob')]);
  return async () => {
    const started = performance.now();
    await new Promise((resolve) => {
      bob.onElement = resolve;
      ann.send("<message to='bob@localhost' type='chat'><body>Still there?</body></message>");
    });
    return performance.now() - started;
  };
}

async function measure(server: Deployment, pid: number | undefined): Promise<string[][]> {
  const residentMib = (): number =>
    Number(/VmRSS:\s+(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))?.[1]) / 1024;
  const cpuSeconds = (): number => {
    const [user, system] = readFileSync(`/proc/${pid}/stat`, 'utf8').split(' ').slice(13, 15);
    return (Number(user) + Number(system)) / TICKS_PER_SECOND;
  };
  const chat = await startChat(server);
  const hotline = await hotlineTransfers(server);
  const rows: string[][] = [];
  let baseline: number | undefined;

  const phase = async (name: string, work: () => Promise<unknown>): Promise<void> => {
    const delays: number[] = [];
    const cpuBefore = cpuSeconds();
    let peak = 0;
    let elapsed = 0;
    const started = performance.now();
    const watch = async (): Promise<void> => {
      for (; elapsed === 0; await sleep(SAMPLE_MS)) {
        delays.push(await chat());
        peak = Math.max(peak, residentMib());
      }
    };
    await Promise.all([watch(), work().finally(() => (elapsed = performance.now() - started))]);
    const delayAt = (share: number): string =>
      (delays.sort((a, b) => a - b)[Math.floor(share * (delays.length - 1))] ?? 0).toFixed(1);
    const figures = baseline ? [(size / 1000 / elapsed).toFixed(0), (peak - baseline).toFixed(0)] : ['', ''];
    rows.push([name, ...figures, (cpuSeconds() - cpuBefore).toFixed(1), delayAt(0.5), delayAt(0.99), delayAt(1)]);
    baseline ??= residentMib();
  };

  const details = async (name = 'large'): Promise<{ sha256: string; tth: string | null }> =>
    (await server.admin('GET', `/file-details/${name}`)).body;
  const uploadUrl = await linkTo(server, 'large', 'upload');
  await phase('idle', () => sleep(IDLE_MS));
  await phase('HTTP upload', async () => (await exchange('PUT', uploadUrl)).resume());
  await phase('TTH and eD2k', async () => {
    while (!(await details()).tth) await sleep(200);
  });
  const url = await linkTo(server, 'large');
  await phase('HTTP download', async () => once((await exchange('GET', url)).resume(), 'end'));
  await phase('Hotline upload', hotline.upload);
  await phase('Hotline download', hotline.download);

  // The content is checked in a separate download, since hashing would slow the timed one.
  const [sent, received] = [createHash('sha256'), createHash('sha256')];
  for (const bytes of content()) sent.update(bytes);
  for await (const bytes of await exchange('GET', url)) received.update(bytes);
  const hashes = [sent.digest('hex'), received.digest('hex'), (await details('flattened')).sha256];
  if (new Set(hashes).size > 1) throw new Error('What was stored or downloaded differs from the upload');
  return rows;
}

const data = await mkdtemp(join(tmpdir(), 'partyline-bench-'));
try {
  const plain = ['plain socket copy', (await plainCopyRate()).toFixed(0)];
  const { child, ports } = await spawnServer([], { data, 'files.fileMib': Number(values.mib) + 1 });
  const rows = await measure(new Deployment([ports], ports.admin), child.process.pid).finally(() => child.stop());
  const header = [`${values.mib} MiB`, 'MB/s', 'added MiB', 'CPU s', 'chat ms: median', '99%', 'longest'];
  console.log(formatTable([header, ...rows, plain]));
} finally {
  await rm(data, { recursive: true, force: true });
}
