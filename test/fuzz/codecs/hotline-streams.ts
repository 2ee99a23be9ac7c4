// Hotline's transfers and HTTP tunnels, which are read step by step and so can only be tried on a live port.

import { type Deployment, Wire } from '@partyline/testkit';
import fc, { type Arbitrary } from 'fast-check';
import { type Fields, HotlineClient, long, pack, short } from '../../clients/hotline.ts';
import { fileAt, fork, infoFork, opening, resumeData, withHeader } from '../../clients/hotline-files.ts';
import { adminFile } from '../../files/web.ts';
import { type Inputs, type Signer, written } from '../codec.ts';
import { bytes, is, KNOWN_CONTENT, line, rarely, SELF, template, unsigned, word } from '../values.ts';
import { HANDSHAKE, offsets, path, transactionSamples } from './hotline.ts';

/** This placeholder is replaced by the ticket that a live connection was given. */
const TICKET = Buffer.from('TCKT');
const [DISCONNECT, DATA, PADDING] = [0, 1, 2];
const [SEND, RESUME, NEXT] = [1, 2, 3];

const joined = (...parts: Arbitrary<Buffer>[]): Arbitrary<Buffer> =>
  fc.tuple(...parts).map((all) => Buffer.concat(all));
const several = (part: Arbitrary<Buffer>): Arbitrary<Buffer> =>
  fc.array(part, { minLength: 1, maxLength: 4 }).map((all) => Buffer.concat(all));
const sized = (field: Buffer): Buffer => Buffer.concat([short(field.length), field]);
const opened = (rest: Buffer): Buffer => Buffer.concat([opening(TICKET.readUInt32BE(), rest.length), rest]);

const forkOf = (code: string, content: Arbitrary<Buffer>): Arbitrary<Buffer> => content.map((all) => fork(code, all));
const information = fc.oneof(
  fc.tuple(word, line).map(([file, comment]) => infoFork(file, { comment })),
  bytes(90, 60),
);
const forks = fc.oneof(
  fc.tuple(forkOf('INFO', information), forkOf('DATA', bytes())),
  fc.tuple(forkOf('INFO', information), forkOf('DATA', bytes()), forkOf('MACR', bytes())),
  fc.array(fc.oneof(forkOf('INFO', information), ...['DATA', 'MACR', 'ELSE'].map((code) => forkOf(code, bytes())))),
);
const files = fc.tuple(forks, fc.option(unsigned(16))).map(([some, count]) => withHeader(some, count ?? undefined));

const itemHeader = (isFolder: number): Arbitrary<Buffer> =>
  path.map((names) => {
    const steps = names.flatMap((name) => [Buffer.of(0, 0, name.length), name]);
    return sized(Buffer.concat([short(isFolder), short(names.length), ...steps]));
  });
const folderItem = fc.oneof(
  itemHeader(1),
  joined(
    itemHeader(0),
    files.map((file) => Buffer.concat([long(file.length), file])),
  ),
);
const folderAction = fc.oneof(
  is(SEND, NEXT, 0xffff).map(short),
  offsets.map(({ data, resource }) => Buffer.concat([short(RESUME), sized(resumeData(data, resource))])),
);

async function ticketFor(server: Deployment, name: string, type: number, fields: Fields): Promise<Signer> {
  const client = await (await HotlineClient.greet(server.port('hotline'), name)).logIn();
  const ticket = long((await client.demand(type, fields)).number(107) ?? 0).toString('latin1');
  return (input) => input.replace(String(TICKET), () => ticket);
}

function transfer(name: string, samples: Arbitrary<Buffer>, ask: NonNullable<Inputs['signIn']>): Inputs {
  const port = 'hotline-transfers';
  return {
    name,
    port,
    single: true,
    samples: written(samples.map(opened)),
    async signIn(server, user) {
      const sign = await ask(server, user);
      await Wire.connect(server.port(port));
      return sign;
    },
  };
}

const framed = (code: number, content: Buffer): Buffer => Buffer.concat([long(code), long(content.length), content]);
const headOf = (method: string, session: string): string => `${method} /${session} HTTP/1.0\r\n\r\n`;

function tunnelled(content: Arbitrary<Buffer>): Arbitrary<Buffer> {
  return rarely(
    bytes().map((rest) => framed(DISCONNECT, rest)),
    content.map((whole) => framed(DATA, whole)),
    fc
      .tuple(content, fc.nat(40), is(PADDING, 3, 0xffffffff), bytes())
      .map(([whole, cut, code, filler]) =>
        Buffer.concat([framed(DATA, whole.subarray(0, cut)), framed(code, filler), framed(DATA, whole.subarray(cut))]),
      ),
  );
}

/** Returns a tunnel's POST and GET requests. Many name the same session, so that they replace each other. */
function tunnelRequests(port: string, content: Arbitrary<Buffer>): Inputs {
  const length = fc.oneof(unsigned(32), fc.nat(60), is('99999999', '-1', '9'.repeat(400)));
  const session = fc.oneof(is('shared', 'other'), line);
  const head = template`${is('POST', 'POST', 'GET', 'PUT')} ${is('', 'http://localhost:5502')}/${session} HTTP/1.${fc.nat(1)}\r\n${is('Content-Length', 'content-length', 'Origin')}: ${length}\r\n\r\n`;
  const samples = written(
    joined(
      head.map((text) => Buffer.from(text)),
      tunnelled(content),
    ),
  );
  return { name: `${port} requests`, port, single: true, samples };
}

export const hotlineStreams: Inputs[] = [
  transfer('hotline uploads', files, (server, name) => ticketFor(server, name, 203, fileAt(name))),
  transfer('hotline folder uploads', several(folderItem), (server, name) => ticketFor(server, name, 213, fileAt(name))),
  transfer('hotline folder downloads', joined(is(short(NEXT)), several(folderAction)), async (server, name) => {
    await adminFile(server, `${name}/a`, { method: 'PUT', body: KNOWN_CONTENT });
    return ticketFor(server, name, 210, fileAt(name));
  }),
  {
    name: 'hotline-tunnel frames',
    port: 'hotline-tunnel',
    preamble: Buffer.concat([Buffer.from(headOf('POST', SELF)), framed(DATA, HANDSHAKE)]),
    async signIn(server, name) {
      const port = server.port('hotline-tunnel');
      const [get, post] = [await Wire.connect(port), await Wire.connect(port)];
      get.write(headOf('GET', name));
      post.write(headOf('POST', name));
      post.write(framed(DATA, Buffer.concat([HANDSHAKE, pack(107, 1, { 102: name }), pack(300, 2, {})])));
      await get.through(name);
      return undefined;
    },
    samples: written(tunnelled(transactionSamples.map((sample) => sample.bytes))),
  },
  tunnelRequests('hotline-tunnel', fc.oneof(is(HANDSHAKE, pack(107, 1, {})), bytes())),
  tunnelRequests('hotline-transfer-tunnel', files.map(opened)),
  tunnelRequests('hotline-tracker-tunnel', fc.oneof(is(Buffer.from('HTRK\0\x01')), bytes())),
];
