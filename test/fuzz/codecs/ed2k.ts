import { deflateSync } from 'node:zlib';
import fc, { type Arbitrary } from 'fast-check';
import { datagramDecoder } from '../../../services/edge/ed2k/codec/datagrams.ts';
import { EDONKEY, PacketDecoder } from '../../../services/edge/ed2k/codec/packets.ts';
import { peerDecoder } from '../../../services/edge/ed2k/codec/peer.ts';
import { requestParsers } from '../../../services/edge/ed2k/codec/server.ts';
import * as wire from '../../clients/ed2k.ts';
import { greet } from '../../ed2k/library.ts';
import { type Codec, encoded, written } from '../codec.ts';
import { bytes, is, line, name, record, text, unsigned } from '../values.ts';

const DEPTH = 32;
const joined = (...parts: Arbitrary<Buffer | string>[]): Arbitrary<Buffer> =>
  fc.tuple(...parts).map((fields) => wire.bytes(...fields));
const packets = (codes: string[], ...fields: Arbitrary<Buffer | string>[]): Arbitrary<Buffer> =>
  fc.tuple(is(...codes), joined(...fields)).map(([code, body]) => wire.packet(code, body));

const hash = fc.oneof(
  is('ab'.repeat(16)),
  bytes(16, 16).map((some) => some.toString('hex')),
);
const [word, long, words] = [unsigned(16).map(wire.word), unsigned(32).map(wire.long), fc.oneof(name, text)];
const quad = joined(long, long);
const tags = fc
  .array(fc.tuple(is(1, 2, 3, 4, 17, 21, 32, 48, 58, 211, 212, 247, 250), fc.oneof(words, unsigned(32))))
  .chain((some) => words.map((first) => wire.tags({ 1: first, 2: 1000, ...Object.fromEntries(some) })));
const tagName = is('0100 02', '0100 03', '0100 04', '0100 15', '0100 d3', '0100 00');
const term = fc.oneof(
  words.map(wire.keyword),
  joined(is('02'), words.map(wire.text), tagName),
  joined(is('03'), long, is('00', '01', '02', '05'), tagName),
  joined(is('08'), quad, is('01', '04'), tagName),
);
const search = fc.oneof(term, joined(is('0000', '0001', '0002'), term, term));
const person = joined(hash, long, word, tags);

const requests = fc.oneof(
  packets(['e301'], person),
  packets(['e315'], is(wire.long(2)), person, person),
  packets(['e316'], search),
  packets(['e319'], hash, fc.oneof(is(''), long, joined(is('00000000'), quad))),
  packets(['e31c'], long),
  packets(['e314', 'e321', 'e323'], bytes(8)),
);
const packed = (plain: Buffer): Buffer =>
  wire.packet(`d4${plain.toString('hex', 5, 6)}`, deflateSync(plain.subarray(6)));
const serverDecoder = (): PacketDecoder<unknown> => new PacketDecoder(requestParsers(DEPTH), EDONKEY);

export const ed2kCodecs: Codec[] = [
  {
    name: 'ed2k',
    port: 'ed2k',
    signIn: async (server) =>
      void (await (await wire.Ed2kClient.connect(server.port('ed2k'))).logIn({ listening: false })),
    decoder: serverDecoder,
    samples: written(fc.oneof(requests, requests.map(packed))),
  },
  {
    name: 'ed2k library',
    port: 'ed2k-library',
    signIn: async (server) => void (await greet(server.port('ed2k-library'))),
    decoder: peerDecoder,
    samples: fc.oneof(
      encoded(record({ kind: is('name'), hash }), (asked) => wire.packet('e358', asked.hash)),
      encoded(record({ kind: is('folder'), name: line }), (asked) => wire.packet('e35e', wire.text(asked.name))),
      written(packets(['e301'], is('10'), person, is('00000000 0000'))),
      written(packets(['c501', 'c502'], word, tags)),
      written(packets(['e34f', 'e351', 'e354', 'e34a', 'e35d', 'e34d', 'e356'], hash)),
      written(packets(['e347', 'c5a3'], hash, quad, quad, quad, quad, quad, quad)),
    ),
  },
  {
    name: 'ed2k datagrams',
    port: 'ed2k-udp',
    udp: true,
    parse: datagramDecoder(DEPTH),
    samples: fc.oneof(
      encoded(record({ kind: is('status'), challenge: unsigned(32) }), ({ challenge }) =>
        wire.bytes('e396', wire.long(challenge)),
      ),
      encoded(record({ kind: is('reask'), hash }), (asked) => wire.bytes('c590', asked.hash)),
      written(joined(is('e392', 'e398'), search)),
      written(joined(is('e390'), tags, search)),
      written(joined(is('e39a', 'e3a2'), hash)),
      written(joined(is('e394'), hash, is('01000000'))),
    ),
  },
];
