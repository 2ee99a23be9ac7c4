// Generated and damaged frames against every port of a real server, before and after signing in. `main.ts` starts it.

import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { mkdtemp, rm } from 'node:fs/promises';
import { networkInterfaces, tmpdir } from 'node:os';
import { join } from 'node:path';
import { RIGHTS } from '@partyline/model';
import { errorText } from '@partyline/runtime';
import { Deployment, errorsLogged, spawnServer, Wire } from '@partyline/testkit';
import fc, { type Arbitrary } from 'fast-check';
import { Bystanders } from '../clients/bystanders.ts';
import { protocols } from '../clients/index.ts';
import { publish } from '../files/web.ts';
import type { Codec } from './codec.ts';
import { codecs } from './codecs/index.ts';
import { damaged, wellFormed } from './properties.ts';
import { KNOWN_NAME, SELF } from './values.ts';

const WELL_FORMED_PER_ROUND = 60;
const DAMAGED_PER_ROUND = 4;
/** These would let a fuzzer remove the bystanders, and rightly. */
const WITHHELD = ['kick', 'changeAccount', 'deleteAccount'];

const [seed = '', rounds = '', only = ''] = process.argv.slice(2);
if (Object.keys(networkInterfaces()).join() !== 'lo') throw new Error('Run this through npm run fuzz');

const data = await mkdtemp(join(tmpdir(), 'partyline-fuzz-'));
const { child, ports } = await spawnServer([], {
  data,
  'xmpp.requireTls': false,
  'chat4200.frameGapMs': 0,
  'minichat.maxClients': 5,
});
const server = new Deployment([ports], ports.admin);
const problems = new Set<string>();
let signIns = 0;

// A test client throws from its reading loop when the server sends what it cannot read.
process.on('unhandledRejection', (error) => problems.add(`A reader broke: ${errorText(error)}`));

/** The server handles all that came before the end of the stream, and then closes it. */
async function sendAndEnd(wire: Wire, bytes: Buffer): Promise<void> {
  if (wire.socket.destroyed) return;
  const closed = new Promise((resolve) => wire.socket.once('close', () => resolve(true)));
  wire.socket.end(bytes);
  const timedOut = once(AbortSignal.timeout(30_000), 'abort').then(() => false);
  if (!(await Promise.race([closed, timedOut]))) throw new Error('The server kept a connection that had ended');
}

async function asStranger(codec: Codec, inputs: Buffer[]): Promise<void> {
  const port = server.port(codec.port ?? '');
  if (codec.udp) {
    const socket = createSocket('udp4').bind(0, '127.2.0.1');
    for (const input of inputs) await new Promise((sent) => socket.send(input, port, '127.0.0.1', sent));
    return void socket.close();
  }
  const preamble = ('preamble' in codec && codec.preamble) || Buffer.alloc(0);
  const frames = inputs.flatMap((input) => [Buffer.from(codec.envelope?.(input) ?? ''), input]);
  await sendAndEnd(await Wire.connect(port), Buffer.concat([preamble, ...frames]));
}

async function signedIn(codec: Codec, inputs: Buffer[]): Promise<void> {
  const name = SELF.replace(/0+/, (zeros) => String(++signIns).padStart(zeros.length, '0'));
  const protocol = protocols.find((each) => each.name === codec.protocol);
  const [[client, sign = String], wires] = await Wire.gather(
    async () => [await protocol?.connect(server, name, 0), await codec.signIn?.(server, name)] as const,
  );
  const signed = inputs.map((input) => sign(input.toString('latin1').replaceAll(SELF, name)));
  for (const wire of wires.reverse()) await sendAndEnd(wire, Buffer.from(signed.join(''), 'latin1'));
  await client?.close();
}

async function fuzz(codec: Codec, bystanders: Bystanders): Promise<void> {
  const some = (input: Arbitrary<Buffer>, length: number): Arbitrary<Buffer[]> =>
    fc.array(input, { minLength: length, maxLength: length });
  const round = fc.tuple(some(wellFormed(codec), WELL_FORMED_PER_ROUND), some(damaged(codec), DAMAGED_PER_ROUND));
  for (let number = 0; number < Number(rounds); number++) {
    // The damaged ones come last, since the first frame that cannot be read ends a connection.
    const inputs = fc.sample(round, { seed: Number(seed) + number, numRuns: 1, unbiased: true }).flat(2);
    const logged = child.stdout.length;
    await Promise.all(inputs.slice(-DAMAGED_PER_ROUND).map((last) => asStranger(codec, [last])));
    await asStranger(codec, inputs);
    await signedIn(codec, inputs);
    await bystanders.chat();
    for (const line of errorsLogged(child.stdout.slice(logged))) console.log(`  round ${number}: ${line}`);
  }
}

try {
  await server.admin('PUT', '/guest-rights', { granted: RIGHTS.filter((right) => !WITHHELD.includes(right)) });
  await publish(server, KNOWN_NAME, 'x'.repeat(1000));
  const bystanders = await Bystanders.enter(server, KNOWN_NAME);
  for (const codec of codecs.filter(({ name, port }) => port && name.includes(only))) {
    console.log(`${codec.name}, live: ${rounds} rounds of ${WELL_FORMED_PER_ROUND + DAMAGED_PER_ROUND} inputs`);
    await fuzz(codec, bystanders).catch((error) => problems.add(`${codec.name}: ${errorText(error)}`));
  }
} finally {
  if ((await child.stop()) !== 0) problems.add(`The server did not stop cleanly: ${child.stderr}`);
  await rm(data, { recursive: true });
}
const { length } = errorsLogged(child.stdout);
if (length > 0) problems.add(`The server logged ${length} errors of its own.`);
for (const problem of problems) console.log(problem);
process.exit(problems.size > 0 ? 1 : 0);
