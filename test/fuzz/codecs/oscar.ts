import { u16, u32, utf8 } from '@partyline/edge-kit';
import fc, { type Arbitrary } from 'fast-check';
import { encodeFlap, encodeSnac, flapDecoder } from '../../../services/edge/oscar/codec/flap.ts';
import { htmlToText, textToHtml } from '../../../services/edge/oscar/codec/html.ts';
import { encodeItem, parseItems } from '../../../services/edge/oscar/codec/items.ts';
import { parseSentMessage, parseTextFragments } from '../../../services/edge/oscar/codec/messages.ts';
import { Capability, Type } from '../../../services/edge/oscar/codec/numbers.ts';
import { encodeOftHeader, oftHeaderSize, parseOftHeader } from '../../../services/edge/oscar/codec/oft.ts';
import { parseInfoChange, parseInfoRequest, parseWideInfoRequest } from '../../../services/edge/oscar/codec/profile.ts';
import { parseProxyRequest } from '../../../services/edge/oscar/codec/proxy.ts';
import { encodeRendezvous, parseRendezvous } from '../../../services/edge/oscar/codec/rendezvous.ts';
import { parseNewRoom, parseSpeech } from '../../../services/edge/oscar/codec/rooms.ts';
import { encodeTlvs, readTlvs } from '../../../services/edge/oscar/codec/tlv.ts';
import { proxyRequest } from '../../clients/oscar-files.ts';
import { bytes as join, named, tlv, ucs2 } from '../../clients/oscar-raw.ts';
import { captured } from '../../oscar/captures.ts';
import { type Codec, encoded, written } from '../codec.ts';
import { bytes, is, line, name, record, text, unsigned } from '../values.ts';

const joined = (...parts: Arbitrary<Buffer | string>[]): Arbitrary<Buffer> =>
  fc.tuple(...parts).map((values) => join(...values));

const cookie = bytes(8, 8);
const screenName = name.map(named);
const value = fc.oneof(bytes(6), joined(text), unsigned(16).map(u16), unsigned(32).map(u32));
const tlvs = fc
  .array(fc.tuple(fc.oneof(fc.nat(23), is(0xc8, 0xca, 0x131, 0x2711)), value))
  .map((fields) => new Map(fields));
const number = unsigned(16);
const items = fc.array(
  record({ name: joined(fc.oneof(name, text)), groupId: number, itemId: number, class: number, tlvs }),
  { maxLength: 3 },
);
const encodeItems = (list: Parameters<typeof encodeItem>[0][]): Buffer => join(...list.map(encodeItem));
const rendezvous = record({ step: number, cookie, capability: is(Capability.chat, Capability.sendFile), tlvs });

const encodeFragments = (html: string): Buffer => join(tlv(0x0501, '\x01'), tlv(0x0101, '\0\x02\0\0', ucs2(html)));
const encodeSpeech = (html: string): Buffer =>
  join('a cookie', u16(3), tlv(1), tlv(5, tlv(1, ucs2(html)), tlv(2, 'unicode-2-0')));
const encodeNewRoom = (room: string): Buffer =>
  join(u16(4), named('create'), u16(0xffff), '\x01', u16(1), tlv(0xd3, Buffer.from(room)));
const encodeProfile = (html: string): Buffer =>
  join(tlv(1, 'text/aolrtf; charset="unicode-2-0"'), tlv(2, ucs2(html)), tlv(4, html));
const inUcs2 = (html: string): unknown => ({ charset: 2, bytes: ucs2(html) });
const message = joined(
  cookie,
  fc.oneof(
    fc.tuple(screenName, text).map(([to, html]) => join(u16(1), to, tlv(2, encodeFragments(html)))),
    fc.tuple(screenName, rendezvous).map(([to, block]) => join(u16(2), to, tlv(5, encodeRendezvous(block)))),
  ),
);

const anyBody = fc.oneof(bytes(), tlvs.map(encodeTlvs), screenName, joined(number.map(u16), screenName));
const snacs = fc
  .oneof(
    { arbitrary: fc.tuple(fc.constantFrom(...Object.values<number>(Type)), anyBody), weight: 4 },
    { arbitrary: fc.tuple(is(Type.addItems, Type.changeItems, Type.removeItems), items.map(encodeItems)), weight: 2 },
    fc.tuple(is(Type.sendMessage), message),
    fc.tuple(is(Type.say), text.map(encodeSpeech)),
    fc.tuple(is(Type.createRoom), text.map(encodeNewRoom)),
    fc.tuple(is(Type.setInfo), text.map(encodeProfile)),
  )
  .map(([type, body]) => ({ kind: 'snac', type, requestId: 7, body }));

export const oscarCodecs: Codec[] = [
  {
    name: 'oscar',
    port: 'oscar',
    protocol: 'oscar',
    decoder: flapDecoder,
    preamble: encodeFlap(1, 0, u32(1)),
    samples: fc.oneof(written(fc.constantFrom(...captured('auth'), ...captured('session'))), {
      arbitrary: encoded(snacs, ({ type, body, requestId }) => encodeFlap(2, 1, encodeSnac(type, body, requestId))),
      weight: 4,
    }),
  },
  { name: 'oscar fields', parse: readTlvs, samples: encoded(tlvs, encodeTlvs) },
  { name: 'oscar list items', parse: parseItems, samples: encoded(items, encodeItems) },
  { name: 'oscar rendezvous', parse: parseRendezvous, samples: encoded(rendezvous, encodeRendezvous) },
  {
    name: 'oscar messages',
    parse: (body) => parseSentMessage(body).tlvs,
    samples: fc.oneof(
      written(message),
      encoded(tlvs, (fields) => join('a cookie', u16(1), named('ann'), encodeTlvs(fields))),
    ),
  },
  {
    name: 'oscar text fragments',
    parse: (body) => parseTextFragments(body)[0],
    samples: encoded(text, encodeFragments, inUcs2),
  },
  { name: 'oscar speech', parse: (body) => parseSpeech(body).text, samples: encoded(text, encodeSpeech, inUcs2) },
  { name: 'oscar new rooms', parse: (body) => parseNewRoom(body).name, samples: encoded(line, encodeNewRoom) },
  { name: 'oscar profiles', parse: (body) => parseInfoChange(body, utf8).about, samples: encoded(line, encodeProfile) },
  {
    name: 'oscar profile requests',
    parse: (body) => parseInfoRequest(body).name,
    samples: encoded(name, (who) => join(u16(1), named(who))),
  },
  {
    name: 'oscar wide profile requests',
    parse: (body) => parseWideInfoRequest(body).name,
    samples: encoded(name, (who) => join(u32(3), named(who))),
  },
  {
    name: 'oscar HTML',
    parse: (html) => htmlToText(String(html)),
    samples: fc.oneof(
      encoded(line, textToHtml),
      written(line.map((words) => `<HTML><a href="${words}">${words}</a><br><font size=1>&#1078;</font></HTML>`)),
    ),
  },
  {
    name: 'oscar proxy requests',
    port: 'oscar',
    parse: (request) => parseProxyRequest(request.subarray(2)),
    samples: encoded(record({ kind: is('join'), name, port: number, cookie }), (request) =>
      proxyRequest(request.name, request.cookie, request.port),
    ),
  },
  {
    name: 'oscar file headers',
    // The input is padded or cut to the size that it announces, since the server reads that much before it parses.
    parse: (header) => parseOftHeader(Buffer.concat([header], oftHeaderSize(Buffer.concat([header], 6)))).name,
    samples: encoded(line, (file) => encodeOftHeader({ type: 0x0101, cookie: Buffer.alloc(8), name: file })),
  },
];
