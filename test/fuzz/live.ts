// Sends generated and damaged frames to every port of a real server, before and after signing in. `main.ts` runs it.

import { createSocket } from 'node:dgram';
import { mkdtemp, rm } from 'node:fs/promises';
import { networkInterfaces, tmpdir } from 'node:os';
import { join } from 'node:path';
import { RIGHTS } from '@partyline/model';
import { errorText } from '@partyline/runtime';
import { Deployment, errorsLogged, eventually, spawnServer, Wire } from '@partyline/testkit';
import fc, { type Arbitrary } from 'fast-check';
import { Bystanders } from '../clients/bystanders.ts';
import { protocols } from '../clients/index.ts';
import { publish } from '../files/web.ts';
import type { Inputs, Signer } from './codec.ts';
import { liveInputs } from './codecs/index.ts';
import { damaged, wellFormed } from './properties.ts';
import { KNOWN_CONTENT, KNOWN_NAME, SELF } from './values.ts';

const DAMAGED_PER_ROUND = 4;
const ANSWER_MS = 200;
const SILENCE_MS = 40_000;
/** These rights are withheld, because with them the fuzzer could legitimately remove the bystanders. */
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

const newName = (): string => SELF.replace(/0+/, (zeros) => String(++signIns).padStart(zeros.length, '0'));

/** Sends the bytes and ends the stream. The server must handle all that came before the end, and then close. */
async function sendAndEnd({ single }: Inputs, wire: Wire, bytes: Buffer): Promise<void> {
  if (wire.socket.destroyed) return;
  const closed = new Promise((resolve) => wire.socket.once('close', () => resolve(true)));
  wire.write(bytes);
  // An HTTP request is given up when its client hangs up. One that was cut short gets no answer.
  if (single) await wire.frame(({ length }) => length || undefined, ANSWER_MS).catch(() => {});
  wire.socket.end();
  // Only silence counts, since a damaged input may repeat a request thousands of times.
  const timedOut = new Promise((resolve) => wire.socket.setTimeout(SILENCE_MS, () => resolve(false)));
  if (!(await Promise.race([closed, timedOut]))) throw new Error('The server kept a connection that had ended');
}

function spoken({ envelope }: Inputs, inputs: Buffer[], name: string, sign: Signer = String): Buffer {
  const signed = inputs.map((input) => Buffer.from(sign(input.toString('latin1').replaceAll(SELF, name)), 'latin1'));
  return Buffer.concat(signed.flatMap((input) => [Buffer.from(envelope?.(input) ?? ''), input]));
}

async function asStranger(target: Inputs, inputs: Buffer[]): Promise<void> {
  const port = server.port(target.port ?? '');
  if (target.udp) {
    const socket = createSocket('udp4').bind(0, '127.2.0.1');
    for (const input of inputs) await new Promise((sent) => socket.send(input, port, '127.0.0.1', sent));
    return void socket.close();
  }
  const all = target.preamble ? [target.preamble, ...inputs] : inputs;
  await sendAndEnd(target, await Wire.connect(port), spoken(target, all, newName()));
}

async function signedIn(target: Inputs, inputs: Buffer[]): Promise<void> {
  const name = newName();
  const protocol = protocols.find((each) => each.name === target.protocol);
  const [[client, sign], wires] = await Wire.gather(
    async () => [await protocol?.connect(server, name, 0), await target.signIn?.(server, name)] as const,
  );
  for (const wire of wires.reverse()) await sendAndEnd(target, wire, spoken(target, inputs, name, sign));
  await client?.close();
}

const wellFormedPerRound = ({ single }: Inputs): number => (single ? 8 : 60);

async function fuzz(target: Inputs, bystanders: Bystanders): Promise<void> {
  const some = (input: Arbitrary<Buffer>, length: number): Arbitrary<Buffer[]> =>
    fc.array(input, { minLength: length, maxLength: length });
  const round = fc.tuple(
    some(wellFormed(target), wellFormedPerRound(target)),
    some(damaged(target), DAMAGED_PER_ROUND),
  );
  for (let number = 0; number < Number(rounds); number++) {
    // The damaged ones come last, since the first frame that cannot be read ends a connection.
    const inputs = fc.sample(round, { seed: Number(seed) + number, numRuns: 1, unbiased: true }).flat(2);
    const logged = child.stdout.length;
    // The last round may have moved the known file or put a folder in its place, and in a tunnel may still be at it.
    await eventually(async () => {
      await server.admin('PATCH', `/files/${KNOWN_NAME}`, { name: newName() });
      await publish(server, KNOWN_NAME, KNOWN_CONTENT);
    });
    await Promise.all(inputs.slice(-DAMAGED_PER_ROUND).map((last) => asStranger(target, [last])));
    for (const batch of target.single ? inputs.map((input) => [input]) : [inputs]) {
      await asStranger(target, batch);
      await signedIn(target, batch);
    }
    await bystanders.chat();
    for (const line of errorsLogged(child.stdout.slice(logged))) console.log(`  round ${number}: ${line}`);
  }
}

try {
  await server.admin('PUT', '/guest-rights', { granted: RIGHTS.filter((right) => !WITHHELD.includes(right)) });
  const bystanders = await Bystanders.enter(server, KNOWN_NAME);
  for (const target of liveInputs.filter(({ name }) => name.includes(only))) {
    console.log(`${target.name}, live: ${rounds} rounds of ${wellFormedPerRound(target) + DAMAGED_PER_ROUND} inputs`);
    await fuzz(target, bystanders).catch((error) => problems.add(`${target.name}: ${errorText(error)}`));
  }
} finally {
  if ((await child.stop()) !== 0) problems.add(`The server did not stop cleanly: ${child.stderr}`);
  await rm(data, { recursive: true });
}
const { length } = errorsLogged(child.stdout);
if (length > 0) problems.add(`The server logged ${length} errors of its own.`);
for (const problem of problems) console.log(problem);
process.exit(problems.size > 0 ? 1 : 0);
