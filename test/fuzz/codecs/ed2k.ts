import { deflateSync } from 'node:zlib';
import fc, { type Arbitrary } from 'fast-check';
import { datagramDecoder } from '../../../services/edge/ed2k/codec/datagrams.ts';
import { EDONKEY, PacketDecoder } from '../../../services/edge/ed2k/codec/packets.ts';
import { peerDecoder } from '../../../services/edge/ed2k/codec/peer.ts';
import { requestParsers } from '../../../services/edge/ed2k/codec/server.ts';
import * as wire from '../../clients/ed2k.ts';
import { greet, store } from '../../ed2k/library.ts';
import { type Codec, encoded, written } from '../codec.ts';
import { bytes, is, KNOWN_CONTENT, KNOWN_NAME, line, name, rarely, record, text, unsigned } from '../values.ts';

const DEPTH = 32;
const joined = (...parts: Arbitrary<Buffer | string>[]): Arbitrary<Buffer> =>
  fc.tuple(...parts).map((fields) => wire.bytes(...fields));
const packets = (codes: string[], ...fields: Arbitrary<Buffer | string>[]): Arbitrary<Buffer> =>
  fc.tuple(is(...codes), joined(...fields)).map(([code, body]) => wire.packet(code, body));

/** On the library's port, this stands for the hash of a file that it has. */
const KNOWN_HASH = 'ab'.repeat(16);
const hash = fc.oneof(
  is(KNOWN_HASH),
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

const offset = fc.oneof(is(0), fc.nat(KNOWN_CONTENT.length));
const ranges = (sized: (value: number) => Buffer): Arbitrary<Buffer> =>
  fc.tuple(offset, offset).map((ends) => wire.bytes(...[Math.min(...ends), 0, 0, Math.max(...ends), 0, 0].map(sized)));
const inLatin1 = (digits: string): string => Buffer.from(digits, 'hex').toString('latin1');

const requests = rarely(
  packets(['e301', 'e318'], person),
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
    samples: fc.oneof(
      encoded(record({ kind: is('callback'), id: unsigned(32) }), ({ id }) => wire.packet('e31c', wire.long(id))),
      { arbitrary: written(fc.oneof(requests, requests.map(packed))), weight: 8 },
    ),
  },
  {
    name: 'ed2k library',
    port: 'ed2k-library',
    async signIn(server) {
      const known = inLatin1(await store(server, KNOWN_NAME, KNOWN_CONTENT));
      await greet(server.port('ed2k-library'));
      return (packet) => packet.replace(inLatin1(KNOWN_HASH), () => known);
    },
    decoder: peerDecoder,
    samples: rarely(
      written(
        fc.oneof(
          packets(['e301'], is('10'), person, is('00000000 0000')),
          packets(['e34c'], person, is('00000000 0000')),
          packets(['e347', 'c5a3'], hash, quad, quad, quad, quad, quad, quad),
        ),
      ),
      encoded(record({ kind: is('name'), hash }), (asked) => wire.packet('e358', asked.hash)),
      encoded(record({ kind: is('folder'), name: line }), (asked) => wire.packet('e35e', wire.text(asked.name))),
      written(packets(['e354'], hash)),
      written(packets(['c501', 'c502'], word, tags)),
      written(packets(['e34f', 'e351', 'e34a', 'e35d', 'e34d', 'e349', 'e356', 'e34e'], hash)),
      written(fc.oneof(packets(['e347'], hash, ranges(wire.long)), packets(['c5a3'], hash, ranges(wire.quad)))),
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
