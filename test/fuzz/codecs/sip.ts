import fc, { type Arbitrary } from 'fast-check';
import { parseNamedAddress, parseUri, uriFor } from '../../../services/edge/sip/codec/addresses.ts';
import { decodeCpim, encodeCpim } from '../../../services/edge/sip/codec/cpim.ts';
import { decodePidf, encodePidf } from '../../../services/edge/sip/codec/pidf.ts';
import { decodeDatagram, encodeMessage, StreamDecoder } from '../../../services/edge/sip/codec/sip.ts';
import { Packet, Phone } from '../../clients/sip-raw.ts';
import { escapeXml } from '../../clients/xmpp-raw.ts';
import { pidf } from '../../sip/examples.ts';
import { type Codec, encoded, type Sample, written } from '../codec.ts';
import { is, line, name, record, SELF, template, text, unsigned, word } from '../values.ts';

const of = (...usual: string[]): Arbitrary<string> => fc.oneof({ arbitrary: is(...usual), weight: 12 }, line);
const number = fc.oneof(unsigned(32).map(String), of('600', '-1', '0.5', '99999999999999999999'));
const user = fc.oneof(name, is(SELF), text.map(encodeURIComponent));
const words = line.map(escapeXml);

const tuple = template`<tuple id="${words}"><status><basic>${is('open', 'closed')}</basic><im:im>${words}</im:im></status><contact priority="${is('0.5', '9', 'x')}">${words}</contact><note xml:lang="${words}">${words}</note></tuple>`;
const documents = fc.array(tuple, { maxLength: 2 }).map((tuples) => pidf(SELF, tuples.join('')));
const envelopes = record({
  from: is(`im:${SELF}@localhost`),
  to: template`im:${user}@localhost`,
  dateTime: of('2020-01-01T00:00:00Z'),
  subjects: fc.array(record({ text: text.map((subject) => `a${subject}z`), lang: is('en') }), { maxLength: 2 }),
  required: is<string[]>([]),
  content: record({
    headers: of('utf-8', 'us-ascii', 'utf-16').map((charset): [string, string][] => [
      ['Content-Type', `text/plain; charset=${charset}`],
    ]),
    body: text.map((body) => Buffer.from(body)),
  }),
});

function requests(
  method: string,
  to: Arbitrary<string>,
  type: string,
  body: Arbitrary<string | Buffer>,
): Arbitrary<Sample> {
  const values = {
    Via: template`SIP/2.0/TCP ${of('phone.invalid')};branch=z9hG4bK${fc.uuid()}`,
    From: template`<sip:${of(SELF)}@localhost>;tag=${word}`,
    'Call-ID': fc.oneof(word, of('same')),
    CSeq: template`${unsigned(31)} ${of(method)}`,
    Contact: of('<sip:phone@phone.invalid>', '<sip:a@phone.invalid>;expires=0', '*'),
    Event: of('presence', 'presence.winfo'),
    Expires: number,
    'Content-Type': of(type),
  };
  return fc.tuple(template`sip:${to}@localhost`, record(values), body).map(([uri, given, content]) => {
    const headers = Object.entries({ To: `<${uri}>`, ...given });
    const request = { method, uri, headers, body: Buffer.from(content) };
    const length = ['Content-Length', String(request.body.length)];
    return { bytes: encodeMessage(request), frame: { ...request, headers: [...headers, length] } };
  });
}

const samples = fc.oneof(
  requests('MESSAGE', user, 'text/plain', text),
  requests('MESSAGE', user, 'message/cpim', envelopes.map(encodeCpim)),
  requests('PUBLISH', is(SELF), 'application/pidf+xml', documents),
  requests('SUBSCRIBE', user, 'text/plain', is('')),
  requests('REGISTER', is(SELF), 'text/plain', is('')),
  requests('OPTIONS', user, 'text/plain', is('')),
);

export const sipCodecs: Codec[] = [
  {
    name: 'sip',
    port: 'sip',
    async signIn(server, ownName) {
      const phone = await Phone.signUp(server, ownName, { tcp: true });
      // The phone must not answer requests, since its connection may have been ended.
      phone.answer = () => undefined;
      return (request) => {
        const [method = '', uri = ''] = request.split(' ');
        return request.replace(
          '\r\n',
          () => `\r\nAuthorization: ${new Packet(phone.compose(method, uri)).header('Authorization')}\r\n`,
        );
      };
    },
    decoder: () => new StreamDecoder(),
    samples,
  },
  { name: 'sip datagrams', port: 'sip-udp', udp: true, parse: decodeDatagram, samples },
  { name: 'cpim', parse: decodeCpim, samples: encoded(envelopes, encodeCpim) },
  {
    name: 'pidf',
    parse: (document) => decodePidf(String(document), 32).notes.map((note) => note.text),
    samples: fc.oneof(
      written(documents),
      encoded(fc.array(line), (notes) =>
        encodePidf({
          entity: 'pres:ann@localhost',
          tuples: [],
          notes: notes.map((text) => ({ text })),
          extensions: [],
        }),
      ),
    ),
  },
  {
    name: 'sip addresses',
    parse: (header) => parseUri(parseNamedAddress(String(header)).uri).user,
    samples: encoded(text, (user) => `"A <b>; c" <${uriFor('sip', user, 'localhost:5060')};transport=tcp>;tag=1`),
  },
];
