import { SizedDecoder, u16, u32, utf8 } from '@partyline/edge-kit';
import fc, { type Arbitrary } from 'fast-check';
import * as flattened from '../../../services/edge/hotline/codec/flattened.ts';
import { encodeTransaction, FrameDecoder, type RawField } from '../../../services/edge/hotline/codec/framing.ts';
import { encodePath, parsePath } from '../../../services/edge/hotline/codec/layouts.ts';
import { Field, Type } from '../../../services/edge/hotline/codec/numbers.ts';
import * as tracker from '../../../services/edge/hotline/tracker/codec.ts';
import { flatten, infoFork, opening } from '../../clients/hotline-files.ts';
import { type Codec, encoded, written } from '../codec.ts';
import { bytes, is, name, record, text, unsigned, word } from '../values.ts';

const inBytes = (texts: Arbitrary<string>): Arbitrary<Buffer> => texts.map((value) => Buffer.from(value));
const shortText = inBytes(fc.oneof(name, text)).filter(({ length }) => length < 256);
const path = fc.array(shortText, { maxLength: 2 });
const offsets = record({ data: unsigned(32), resource: unsigned(32) });
const anyValue = fc.oneof(bytes(), shortText, unsigned(16).map(u16), unsigned(32).map(u32));

/** Mostly of the kind that the field's name calls for, so that handlers get to work on it. */
function valueFor(field: string): Arbitrary<Buffer> {
  const kinds: [RegExp, Arbitrary<Buffer>][] = [
    [/path/i, path.map(encodePath)],
    [/resume/i, offsets.map(flattened.encodeResumeData)],
    [/(Id|size|options|flags|count|icon|number)$/i, fc.oneof(unsigned(16).map(u16), unsigned(32).map(u32))],
  ];
  return fc.oneof(
    { arbitrary: kinds.find(([pattern]) => pattern.test(field))?.[1] ?? shortText, weight: 12 },
    anyValue,
  );
}

const everyField = Object.entries(Field).map(([field, id]) =>
  fc.option<RawField>(fc.tuple(is(id), valueFor(field)), { freq: field === 'chatId' ? 2 : 4 }),
);
const transactions = record({
  isReply: is(false),
  type: fc.oneof({ arbitrary: is(...Object.values(Type)), weight: 9 }, is(Type.sendChat)),
  id: unsigned(32),
  error: is(0),
  fields: fc.tuple(...everyField).map((fields) => fields.filter((field) => field !== null)),
});

/** The same transaction in two parts. */
function inParts(whole: Buffer): Buffer {
  const [header, body] = [whole.subarray(0, 16), whole.subarray(20)];
  return Buffer.concat([body.subarray(0, 1), body.subarray(1)].flatMap((part) => [header, u32(part.length), part]));
}

const registrations = record({
  port: fc.integer({ min: 1, max: 65_535 }),
  userCount: unsigned(16),
  passId: unsigned(32),
  name: shortText,
  description: shortText,
  password: shortText,
});

export const hotlineCodecs: Codec[] = [
  {
    name: 'hotline',
    port: 'hotline',
    protocol: 'hotline',
    decoder: () => new FrameDecoder(),
    preamble: Buffer.from('TRTPHOTL\0\x01\0\x02'),
    samples: fc.oneof(
      encoded(transactions, encodeTransaction),
      encoded(transactions, (transaction) => inParts(encodeTransaction(transaction))),
    ),
  },
  { name: 'hotline paths', parse: parsePath, samples: encoded(path, encodePath) },
  {
    name: 'hotline resume data',
    parse: flattened.parseResumeData,
    samples: encoded(offsets, flattened.encodeResumeData),
  },
  {
    name: 'hotline information forks',
    parse: (fork) => flattened.parseInfoFork(fork, utf8),
    samples: written(fc.tuple(word, word).map(([file, comment]) => infoFork(file, { comment }))),
  },
  {
    name: 'hotline transfers',
    port: 'hotline-transfers',
    parse: (transfer) => flattened.parseFileHeader(Buffer.concat([transfer.subarray(16)], flattened.FILE_HEADER_BYTES)),
    samples: written(
      fc.tuple(unsigned(32), bytes()).map(([ticket, data]) => Buffer.concat([opening(ticket), flatten('x', { data })])),
    ),
  },
  {
    name: 'hotline registrations',
    port: 'hotline-tracker-udp',
    udp: true,
    parse: tracker.parseRegistration,
    samples: encoded(registrations, tracker.encodeRegistration),
  },
  {
    name: 'hotline list requests',
    port: 'hotline-tracker',
    decoder: () => new SizedDecoder(tracker.sizeOfRequest, String),
    samples: encoded(is('HTRK\0\x01', 'HTRK\0\x02\x02me\x02pw'), String),
  },
];
