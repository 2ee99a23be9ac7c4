// Inputs for the small text protocols.

import { utf8 } from '@partyline/edge-kit';
import fc from 'fast-check';
import * as gonzo from '../../../services/edge/gonzo/codec.ts';
import * as haw from '../../../services/edge/haw/codec.ts';
import * as linechat from '../../../services/edge/linechat/codec.ts';
import * as ws2017 from '../../../services/edge/ws2017/codec.ts';
import { type Codec, encoded, written } from '../codec.ts';
import { bytes, is, line, name, record, template, text, unsigned } from '../values.ts';

const linechatSamples = fc.oneof(
  encoded(record({ kind: is('login'), name }), (login) => `LOGIN ${login.name}\r\n`),
  encoded(record({ kind: is('public'), text: line }), (said) => `PUB ${said.text}\r\n`),
  encoded(record({ kind: is('private'), to: name, text: line }), (said) => `PRIV ${said.to} ${said.text}\n`),
  encoded(is({ kind: 'list' }), () => 'LIST\r\n'),
);

const hawField = fc.oneof(name, is(haw.DEFAULT_ROOM), unsigned(32).map(String));
const hawPackets = fc
  .oneof(
    fc.tuple(fc.integer({ min: 110, max: 131 }), fc.array(hawField, { maxLength: 3 })),
    fc.tuple(is(haw.Op.send), fc.tuple(hawField, line)),
  )
  .map(([op, fields]) => ({ op, fields, line: [op, ...fields].join(' ') }));

const gonzoKind = fc.constantFrom<gonzo.Kind>('ask', 'here', 'group', 'bye', 'initiate', 'secret', 'terminate');
const base64 = fc.constantFrom(0, 16, 32).chain((size) => bytes(size, size).map((some) => some.toString('base64')));
const encodeGonzo = ({ kind, payload }: gonzo.Frame): Buffer => gonzo.encode(kind, payload);

export const lineCodecs: Codec[] = [
  {
    name: 'linechat',
    port: 'linechat',
    protocol: 'linechat',
    decoder: () => new linechat.Codec(utf8).decoder(),
    samples: linechatSamples,
  },
  { name: 'linechat, lenient', decoder: () => new linechat.Codec(utf8, true).decoder(), samples: linechatSamples },
  {
    name: 'ws2017',
    port: 'ws2017',
    protocol: 'ws2017',
    decoder: () => new ws2017.Codec(utf8).decoder(),
    samples: fc.oneof(
      encoded(record({ kind: is('uname'), name }), (login) => `uname ${login.name}\r\n`),
      encoded(
        record({ kind: is('chatm'), from: name, to: name, text: line }),
        (chat) => `chatm ${chat.from} ${chat.to} '${chat.text}'\r\n`,
      ),
      written(template`chatr ${name} ${name}\r\n`),
      written(fc.constantFrom('cgetu\r\n', 'cpong\r\n')),
    ),
  },
  {
    name: 'haw',
    port: 'haw',
    protocol: 'haw',
    decoder: () => new haw.Codec(utf8).decoder(),
    samples: encoded(hawPackets, ({ op, fields }) => new haw.Codec(utf8).encode([[op, ...fields]])),
  },
  {
    name: 'gonzo datagrams',
    port: 'gonzo',
    udp: true,
    parse: gonzo.decodeDatagram,
    samples: encoded(record({ kind: gonzoKind, payload: text }), encodeGonzo),
  },
  {
    name: 'gonzo conversations',
    port: 'gonzo-secret',
    protocol: 'gonzo',
    decoder: gonzo.streamDecoder,
    samples: encoded(record({ kind: gonzoKind, payload: base64 }), encodeGonzo),
  },
  {
    name: 'gonzo secrets',
    parse: (sealed) => gonzo.decrypt(Buffer.alloc(16), String(sealed)),
    samples: encoded(line, (secret) => gonzo.encrypt(Buffer.alloc(16), secret)),
  },
];
