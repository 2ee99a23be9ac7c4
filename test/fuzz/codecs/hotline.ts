import { SizedDecoder, u16, u32, utf8 } from '@partyline/edge-kit';
import type { Deployment } from '@partyline/testkit';
import fc, { type Arbitrary } from 'fast-check';
import * as flattened from '../../../services/edge/hotline/codec/flattened.ts';
import { encodeTransaction, FrameDecoder, type RawField } from '../../../services/edge/hotline/codec/framing.ts';
import { encodeDate, encodePath, parseDate, parsePath } from '../../../services/edge/hotline/codec/layouts.ts';
import { Field, Type } from '../../../services/edge/hotline/codec/numbers.ts';
import * as tracker from '../../../services/edge/hotline/tracker/codec.ts';
import { HotlineClient, pathOf } from '../../clients/hotline.ts';
import { infoFork, withHeader } from '../../clients/hotline-files.ts';
import { type Codec, encoded, type Signer } from '../codec.ts';
import { bytes, is, KNOWN_NAME, name, record, SELF, text, unsigned, word } from '../values.ts';

const inBytes = (texts: Arbitrary<string>): Arbitrary<Buffer> => texts.map((value) => Buffer.from(value));
const shortText = inBytes(fc.oneof(name, text)).filter(({ length }) => length < 256);
export const path = fc.array(shortText, { maxLength: 2 });
export const offsets = record({ data: unsigned(32), resource: unsigned(32) });
const anyValue = fc.oneof(bytes(), shortText, unsigned(16).map(u16), unsigned(32).map(u32));

/** Placeholders for what `furnish` has made or found. Each has the same size as the real value that replaces it. */
const KNOWN: Record<string, Buffer> = {
  chatId: Buffer.from('CHAT'),
  userId: Buffer.from('USER'),
  articleId: Buffer.from('ITEM'),
  newsPath: pathOf(SELF),
  resumeData: flattened.encodeResumeData({ data: 1, resource: 0 }),
  filePath: pathOf(),
  fileNewPath: pathOf(SELF),
  fileName: Buffer.from(KNOWN_NAME),
};

/** Signs in, with a private chat, an article and a folder of its own, so that handlers get past their lookups. */
async function furnish(server: Deployment, own: string): Promise<Signer> {
  const client = await (await HotlineClient.greet(server.port('hotline'), own)).logIn();
  const category = { [Field.newsPath]: pathOf(own) };
  await client.demand(Type.newFolder, { [Field.fileName]: own });
  await client.demand(Type.newCategory, { [Field.categoryName]: own });
  await client.demand(Type.postArticle, { ...category, [Field.articleTitle]: 'a', [Field.articleText]: 'b' });
  const numbers: Record<string, number | undefined> = {
    CHAT: (await client.demand(Type.openChat)).number(Field.chatId),
    USER: await client.idOf(KNOWN_NAME),
    ITEM: (await client.demand(Type.listArticles, category)).bytes(Field.articleList)?.readUInt32BE(10),
  };
  return (input) => input.replace(/CHAT|USER|ITEM/g, (standIn) => u32(numbers[standIn] ?? 0).toString('latin1'));
}

/** Generates a field's value, mostly of the kind that its name calls for, so that handlers get to work on it. */
function valueFor(field: string): Arbitrary<Buffer> {
  const known = KNOWN[field];
  const kinds: [RegExp, Arbitrary<Buffer>][] = [
    [/path/i, path.map(encodePath)],
    [/resume/i, offsets.map(flattened.encodeResumeData)],
    [/(Id|size|options|flags|count|icon|number)$/i, fc.oneof(unsigned(16).map(u16), unsigned(32).map(u32))],
  ];
  return fc.oneof(
    { arbitrary: kinds.find(([pattern]) => pattern.test(field))?.[1] ?? shortText, weight: 12 },
    anyValue,
    ...(known ? [{ arbitrary: is(known), weight: 26 }] : []),
  );
}

const everyField = Object.entries(Field).map(([field, id]) =>
  fc.option<RawField>(fc.tuple(is(id), valueFor(field)), { freq: 4 }),
);
const transactions = record({
  isReply: is(false),
  type: fc.oneof({ arbitrary: is(...Object.values(Type)), weight: 9 }, is(Type.sendChat)),
  id: unsigned(32),
  error: is(0),
  fields: fc.tuple(...everyField).map((fields) => fields.filter((field) => field !== null)),
});

/** Returns the same transaction, split into two parts. */
function inParts(whole: Buffer): Buffer {
  const [header, body] = [whole.subarray(0, 16), whole.subarray(20)];
  return Buffer.concat([body.subarray(0, 1), body.subarray(1)].flatMap((part) => [header, u32(part.length), part]));
}

export const HANDSHAKE = Buffer.from('TRTPHOTL\0\x01\0\x02');
export const transactionSamples = fc.oneof(
  encoded(transactions, encodeTransaction),
  encoded(transactions, (transaction) => inParts(encodeTransaction(transaction))),
);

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
    signIn: furnish,
    decoder: () => new FrameDecoder(),
    preamble: HANDSHAKE,
    samples: transactionSamples,
  },
  { name: 'hotline paths', parse: parsePath, samples: encoded(path, encodePath) },
  {
    name: 'hotline resume data',
    parse: flattened.parseResumeData,
    samples: encoded(offsets, flattened.encodeResumeData),
  },
  {
    name: 'hotline information forks',
    parse: (fork) => flattened.parseInfoFork(fork, utf8).comment,
    samples: encoded(word, (comment) => infoFork('file', { comment })),
  },
  {
    name: 'hotline file headers',
    // The input is padded or cut to a header's size, since the server reads exactly that much before it parses.
    parse: (header) => flattened.parseFileHeader(Buffer.concat([header], flattened.FILE_HEADER_BYTES)),
    samples: encoded(unsigned(16), (forks) => withHeader([], forks)),
  },
  {
    name: 'hotline dates',
    parse: (date) => parseDate(Buffer.concat([date], 8)),
    samples: encoded(
      fc.nat(2 ** 32).map((seconds) => seconds * 1000),
      encodeDate,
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
