// Inputs for the small binary protocols, and for the header that a balancer puts before any protocol.

import { utf8 } from '@partyline/edge-kit';
import fc, { type Arbitrary } from 'fast-check';
import { parseProxyHeader } from '../../../libs/edge-kit/net/proxy-protocol.ts';
import * as chat4200 from '../../../services/edge/chat4200/codec.ts';
import * as cs2620Client from '../../../services/edge/cs2620/codec/reading.ts';
import * as cs2620Server from '../../../services/edge/cs2620/codec/replies.ts';
import * as cs2620 from '../../../services/edge/cs2620/codec/requests.ts';
import * as minichat from '../../../services/edge/minichat/codec.ts';
import * as pdu from '../../../services/edge/pdu/codec.ts';
import * as nameServer from '../../../services/edge/pdu/name-server/codec.ts';
import { type Codec, encoded, written } from '../codec.ts';
import { bytes, is, line, name, record, text, unsigned } from '../values.ts';

const [u8, u16, u32] = [unsigned(8), unsigned(16), unsigned(32)];
const anyName = fc.oneof(name, text);
/** In a PDU, a NUL is padding. */
const unpadded = text.filter((value) => !value.includes('\0'));
const shortText = unpadded.filter((value) => Buffer.byteLength(value) < 256);
const forms = chat4200.formsIn(utf8);

function chat4200In(form: keyof chat4200.Forms, payload: Arbitrary<string>): Codec {
  const items = fc.array(record({ id: u32, payload }), { minLength: 1, maxLength: 2 });
  return {
    name: `chat4200, ${form}`,
    port: 'chat4200',
    protocol: form === 'text' ? 'chat4200' : undefined,
    decoder: () => new chat4200.AnyFormDecoder(forms),
    preamble: forms[form].encode({ control: 1, items: [{ id: 0, payload: 'fuzzer' }] }),
    samples: encoded(record({ control: fc.constantFrom(0, 1, 2, 254, 255), items }), forms[form].encode),
  };
}

const paging = { pageSize: u16, page: u16 };
const cs2620Requests: Arbitrary<cs2620.Request> = fc.oneof(
  record({ kind: is('login', 'createAccount'), name: anyName, digest: fc.oneof(text, is('ab'.repeat(32))) }),
  record({ kind: is('deleteAccount', 'quit') }),
  record({ kind: is('listAccounts'), pattern: text, ...paging }),
  record({ kind: is('send'), to: anyName, text }),
  record({ kind: is('read'), partner: fc.option(anyName, { nil: undefined }), ...paging }),
  record({ kind: is('deleteMessages'), ids: fc.array(u32) }),
  record({ kind: is('checkName'), name: anyName }),
);

const dialect = is('specified', 'original');
const letter = record({ number: unsigned(31), from: line, text: line, at: u32.map((seconds) => seconds * 1000) });
const cs2620Replies = fc.oneof(
  encoded(record({ kind: is('response'), op: is(1, 6, 255), ok: fc.boolean(), status: line, data: bytes() }), (reply) =>
    cs2620Server.encodeResponse(reply.op, reply.ok, reply.status, reply.data),
  ),
  dialect.chain((spoken) =>
    fc.oneof(
      encoded(record({ kind: is('letter'), letter }), (push) => cs2620Server.encodeLetter(spoken, push.letter)),
      encoded(record({ kind: is('deleted'), ids: fc.array(u32) }), ({ ids }) =>
        cs2620Server.encodeDeletion(spoken, ids),
      ),
    ),
  ),
);

const pdus: Arbitrary<pdu.Pdu> = fc.oneof(
  record({ kind: is('join'), name: shortText }),
  record({ kind: is('participants'), names: fc.array(line) }),
  record({ kind: is('mess'), name: fc.oneof(is(''), name), time: u32, text: unpadded }),
  record({ kind: is('pjoin', 'pleave'), name: shortText, time: u32 }),
  record({ kind: is('quit') }),
);

const pduDatagrams: Arbitrary<nameServer.Datagram> = fc.oneof(
  record({ kind: is('reg'), name: shortText, port: u16 }),
  record({ kind: is('alive'), id: u16, clients: u8 }),
  record({ kind: is('ack', 'notreg'), id: u16 }),
);

const from = record({ address: fc.ipV4(), port: u16 });
const seq = unsigned(30);
const minichatMessages: Arbitrary<minichat.Message> = fc.oneof(
  record({ kind: is('init'), welcomeTo: from, from, nick: anyName }),
  record({ kind: is('welcome'), accepted: fc.boolean() }),
  record({ kind: is('writer', 'server'), from, seq, nick: anyName, text }),
  record({ kind: is('logout'), from, seq, nick: anyName }),
  record({ kind: is('ack'), from, seq }),
);

const PROXY_V2 = Buffer.from('0d0a0d0a000d0a515549540a21210024', 'hex');
const port = fc.integer({ min: 1, max: 65_535 });

export const binaryCodecs: Codec[] = [
  chat4200In(
    'text',
    line.filter((payload) => !payload.includes('%@&')),
  ),
  chat4200In('binary', text),
  chat4200In('short', text),
  {
    name: 'cs2620',
    port: 'cs2620',
    protocol: 'cs2620',
    decoder: cs2620.requestDecoder,
    samples: encoded(cs2620Requests, cs2620.encodeRequest),
  },
  { name: 'cs2620 replies', decoder: cs2620Client.replyDecoder, samples: cs2620Replies },
  {
    name: 'cs2620 account lists',
    parse: cs2620Client.parseAccounts,
    samples: encoded(record({ total: u32, names: fc.array(line) }), ({ total, names }) =>
      cs2620Server.accountsData(total, names),
    ),
  },
  {
    name: 'cs2620 pages',
    parse: (page) => cs2620Client.parseLetters(page).letters,
    samples: encoded(
      fc.tuple(dialect, fc.array(letter, { maxLength: 3 })),
      ([spoken, letters]) => cs2620Server.lettersData(spoken, { page: 1, pageSize: 3, total: 3, letters }).data,
      ([, letters]) => letters.map(({ number, from, text }) => ({ number, from, text })),
    ),
  },
  { name: 'pdu', port: 'pdu', protocol: 'pdu', decoder: pdu.decoder, samples: encoded(pdus, pdu.encode) },
  {
    name: 'pdu registrations',
    port: 'pdu-register',
    udp: true,
    parse: nameServer.decodeDatagram,
    samples: encoded(pduDatagrams, nameServer.encodeDatagram),
  },
  {
    name: 'pdu list requests',
    port: 'pdu-list',
    decoder: nameServer.requestDecoder,
    samples: encoded(is('getlist'), () => nameServer.GETLIST),
  },
  {
    name: 'pdu lists',
    decoder: nameServer.listDecoder,
    samples: encoded(fc.array(record({ address: fc.ipV4(), port: u16, clients: u8, name: shortText })), (servers) =>
      Buffer.concat([...nameServer.encodeList(servers)]),
    ),
  },
  {
    name: 'minichat',
    port: 'minichat',
    udp: true,
    parse: (datagram) => new minichat.Codec(utf8).decode(datagram),
    samples: encoded(minichatMessages, (message) => new minichat.Codec(utf8).encode(message)),
  },
  {
    name: 'PROXY headers',
    parse: (header) => parseProxyHeader(header)?.addresses,
    samples: fc.oneof(
      encoded(
        record({ address: fc.ipV4(), localAddress: fc.ipV4(), port, localPort: port }),
        (ends) => `PROXY TCP4 ${ends.address} ${ends.localAddress} ${ends.port} ${ends.localPort}\r\n`,
      ),
      written(bytes(36, 36).map((addresses) => Buffer.concat([PROXY_V2, addresses]))),
    ),
  },
];
