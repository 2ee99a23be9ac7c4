import type { Decoder } from '@partyline/edge-kit';
import fc, { type Arbitrary } from 'fast-check';
import { Jid } from '../../../services/edge/xmpp/jid.ts';
import { parseBody } from '../../../services/edge/xmpp/transports/bosh/body.ts';
import { FramedDecoder } from '../../../services/edge/xmpp/transports/framing.ts';
import { StreamDecoder } from '../../../services/edge/xmpp/xml/decoder.ts';
import { Element } from '../../../services/edge/xmpp/xml/element.ts';
import { STREAM_HEADER } from '../../clients/xmpp-raw.ts';
import { FRAMING, wrapped } from '../../clients/xmpp-web.ts';
import { type Codec, encoded, written } from '../codec.ts';
import { is, line, record, template, text, word } from '../values.ts';
import { boshEnvelope } from './web.ts';
import { stanzas } from './xmpp-stanzas.ts';

const DEPTH = 32;
const content = text.map((value) => `.${value.replace(/[\0-\x08\v\x0e-\x1f\uffff]/g, '')}`);

function elements(depth: number): Arbitrary<Element> {
  return record({
    name: word,
    ns: is('jabber:client', 'urn:example'),
    id: content,
    words: content,
    inner: depth > 0 ? fc.array(elements(depth - 1), { maxLength: 2 }) : is([]),
  }).map(({ name, ns, id, words, inner }) => new Element(name, ns, { id }, [words, ...inner]));
}

const trees = elements(2);
const streamDecoder = (): Decoder<unknown> => new StreamDecoder(DEPTH);
const preamble = Buffer.from(STREAM_HEADER);

export const xmppCodecs: Codec[] = [
  { name: 'xmpp', port: 'xmpp', protocol: 'xmpp', decoder: streamDecoder, preamble, samples: written(stanzas) },
  {
    name: 'xmpp addresses',
    parse: (address) => Jid.parse(String(address))?.full,
    samples: fc.oneof(
      encoded(template`${word}@${word}.example/${word}`, String),
      written(template`${line}@${line}/${line}`),
    ),
  },
  { name: 'xmpp elements', decoder: streamDecoder, preamble, samples: encoded(trees, String) },
  {
    name: 'xmpp documents',
    decoder: () => new FramedDecoder(DEPTH),
    preamble: Buffer.from(`<open xmlns='${FRAMING}'/>\0`),
    samples: encoded(trees, (tree) => `${tree.toString('')}\0`),
  },
  {
    name: 'bosh bodies',
    port: 'xmpp-web',
    single: true,
    envelope: boshEnvelope,
    parse: (body) => parseBody(body, DEPTH, 256 * 1024).payloads,
    samples: encoded(fc.array(trees, { maxLength: 2 }), (payloads) =>
      wrapped(
        { rid: 1, to: 'localhost', ver: '1.6', wait: 1, hold: 1 },
        payloads.map((tree) => tree.toString('')).join(''),
      ),
    ),
  },
];
