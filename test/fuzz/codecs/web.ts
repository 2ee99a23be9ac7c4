// Inputs for HTTP and WebSocket. Libraries parse both, so these test our use of what the libraries hand over.

import { gzipSync } from 'node:zlib';
import { type Deployment, PASSWORD, Wire } from '@partyline/testkit';
import fc, { type Arbitrary } from 'fast-check';
import { SASL } from '../../clients/xmpp-raw.ts';
import { Bosh, FRAMING, wrapped } from '../../clients/xmpp-web.ts';
import { linkTo } from '../../files/web.ts';
import { type Inputs, written } from '../codec.ts';
import { bytes, is, KNOWN_NAME, line, printable, rarely, template, unsigned } from '../values.ts';
import { stanzas } from './xmpp-stanzas.ts';

const number = fc.oneof(unsigned(32), fc.nat(1100), is('', '-1', '1e3', '9'.repeat(30)));
const path = printable.map(encodeURI);
const BIND = "<iq xmlns='jabber:client' type='set' id='bound'><bind xmlns='urn:ietf:params:xml:ns:xmpp-bind'/></iq>";
const standalone = stanzas.map((xml) => xml.replace(/^<(message|presence|iq)\b/, "$& xmlns='jabber:client'"));

/** Generates a request's headers, each of which is present half the time. */
function headers(values: Record<string, Arbitrary<string | number>>): Arbitrary<string> {
  const lines = Object.entries(values).map(([name, value]) => fc.oneof(is(''), template`${is(name)}: ${value}\r\n`));
  return fc.tuple(...lines).map((all) => all.join(''));
}

function requests(start: Arbitrary<string>, more: Arbitrary<string>, body: Arbitrary<Buffer>): Arbitrary<Buffer> {
  const head = template`${start} HTTP/1.${is(1, 1, 0)}\r\nHost: ${fc.oneof(is('localhost'), line)}\r\n${more}`;
  return fc.tuple(head, body, fc.boolean()).map(([text, content, chunked]) => {
    const [before, after] = chunked
      ? [
          `Transfer-Encoding: chunked\r\n\r\n${content.length.toString(16)}\r\n`,
          content.length ? '\r\n0\r\n\r\n' : '\r\n',
        ]
      : [`Content-Length: ${content.length}\r\n\r\n`, ''];
    return Buffer.concat([Buffer.from(text + before), content, Buffer.from(after)]);
  });
}

const method = is('GET', 'HEAD', 'PUT', 'POST', 'OPTIONS', 'DELETE', 'CONNECT');
const nothing = is(Buffer.alloc(0));

const libraryRequests = fc.oneof(
  requests(
    template`${is('GET', 'GET', 'HEAD')} /files/DOWNLOAD/${is('a')}`,
    headers({ Range: template`bytes=${number}-${number}`, 'If-None-Match': line }),
    nothing,
  ),
  requests(
    template`${is('PUT', 'PUT', 'HEAD')} /uploads/UPLOAD/a`,
    headers({
      'Content-Range': fc.oneof(template`bytes ${fc.nat(2)}-9/10`, template`bytes ${number}-${number}/${number}`),
    }),
    fc.oneof(bytes(), bytes(10, 8)),
  ),
  requests(
    template`${method} /${is('files', 'uploads')}/${fc.oneof(is('UPLOAD', 'DOWNLOAD', 'DOWNLOADx'), path)}/${path}`,
    headers({ 'If-Range': line, Range: line, Expect: is('100-continue', 'x'), Upgrade: is('websocket') }),
    bytes(),
  ),
);

const UPGRADE = 'Connection: Upgrade\r\nUpgrade: websocket\r\n';
const KEY = 'dGhlIHNhbXBsZSBub25jZQ==';
const newSession = Buffer.from(wrapped({ rid: 1, to: 'localhost', ver: '1.6', wait: 1, hold: 1 }));

const siteRequests = fc.oneof(
  requests(
    template`${method} /${fc.oneof(is('', '.well-known/host-meta', '.well-known/host-meta.json', 'http-bind'), path)}`,
    headers({ Origin: line }),
    nothing,
  ),
  requests(
    is('POST /http-bind'),
    headers({ 'Content-Encoding': is('gzip', 'deflate', 'br', 'constructor'), 'Accept-Encoding': is('gzip', '*') }),
    fc.oneof(is(newSession, gzipSync(newSession)), bytes()),
  ),
  requests(
    is('GET /xmpp-websocket', 'POST /xmpp-websocket', 'GET /'),
    template`${is(UPGRADE)}Sec-WebSocket-Protocol: ${fc.oneof(is('xmpp'), template`xmpp, ${line}`, line)}\r\n${headers({
      'Sec-WebSocket-Key': fc.oneof(is(KEY), line),
      'Sec-WebSocket-Version': fc.oneof(is(13), number),
      'Sec-WebSocket-Extensions': fc.oneof(is('permessage-deflate'), line),
    })}`,
    nothing,
  ),
);

const [LAST, TEXT, BINARY, CLOSE, PING, PONG] = [0x80, 1, 2, 8, 9, 10];

/** Encodes a WebSocket frame (RFC 6455, section 5.2). The mask is zero, so that names can still be filled in. */
function frame(flags: number, content: Buffer | string): Buffer {
  const payload = Buffer.from(content);
  const { length } = payload;
  const size = length < 126 ? [0x80 | length] : [0x80 | 126, length >> 8, length];
  return Buffer.concat([Buffer.of(flags, ...size, 0, 0, 0, 0), payload]);
}

const OPEN = frame(LAST | TEXT, `<open xmlns='${FRAMING}' to='localhost' version='1.0'/>`);
const HANDSHAKE = Buffer.from(
  `GET /xmpp-websocket HTTP/1.1\r\nHost: localhost\r\n${UPGRADE}Sec-WebSocket-Key: ${KEY}\r\nSec-WebSocket-Version: 13\r\nSec-WebSocket-Protocol: xmpp\r\n\r\n`,
);
const control = fc.tuple(is(PING, PONG), bytes(125)).map(([code, content]) => frame(LAST | code, content));

const webSocketFrames = rarely(
  fc.oneof(
    fc
      .tuple(fc.oneof(is(LAST | TEXT, LAST | BINARY, LAST | CLOSE), fc.nat(255)), bytes())
      .map((each) => frame(...each)),
    is('', `<close xmlns='${FRAMING}'/>`, '<a/><a/>', '<a>\0</a>', '<a>').map((xml) => frame(LAST | TEXT, xml)),
    is(OPEN),
  ),
  standalone.map((xml) => frame(LAST | TEXT, xml)),
  control,
  fc.tuple(standalone, fc.nat(99), control).map(([xml, cut, between]) => {
    const whole = Buffer.from(xml);
    return Buffer.concat([frame(TEXT, whole.subarray(0, cut)), between, frame(LAST, whole.subarray(cut))]);
  }),
);

async function signInOverWebSocket(server: Deployment, name: string): Promise<undefined> {
  await server.createAccount(name);
  const wire = await Wire.connect(server.port('xmpp-web'));
  const secret = Buffer.from(`\0${name}\0${PASSWORD}`).toString('base64');
  wire.write(
    Buffer.concat([HANDSHAKE, OPEN, frame(LAST | TEXT, `<auth xmlns='${SASL}' mechanism='PLAIN'>${secret}</auth>`)]),
  );
  await wire.through('<success');
  wire.write(Buffer.concat([OPEN, frame(LAST | TEXT, BIND)]));
  await wire.through('</jid>');
}

const boshAttribute = fc.oneof(
  is(''),
  template` ${is('ack', 'pause', 'key', 'newkey', 'stream', 'to', 'wait')}='${number}'`,
  is(" type='terminate'", " xmpp:restart='true'", " to='localhost'"),
);
const boshBodies = fc
  .tuple(boshAttribute, fc.array(standalone, { minLength: 1, maxLength: 6 }))
  .map(([more, some]) => wrapped({ sid: 'SID', rid: 'RID' }, some.join('')).replace('>', `${more}>`));

export const boshEnvelope = (body: Buffer): string =>
  `POST /http-bind HTTP/1.1\r\nHost: localhost\r\nContent-Length: ${body.length}\r\n\r\n`;

export const webInputs: Inputs[] = [
  {
    name: 'http links',
    port: 'http',
    single: true,
    async signIn(server, name) {
      const links = [await linkTo(server, KNOWN_NAME), await linkTo(server, name, 'upload')];
      const [download = '', upload = ''] = links.map((url) => url.split('/').at(-2));
      await Wire.connect(server.port('http'));
      return (request) => request.replace('DOWNLOAD', download).replace('UPLOAD', upload);
    },
    samples: written(libraryRequests),
  },
  { name: 'xmpp-web requests', port: 'xmpp-web', single: true, samples: written(siteRequests) },
  {
    name: 'websocket frames',
    port: 'xmpp-web',
    preamble: Buffer.concat([HANDSHAKE, OPEN]),
    signIn: signInOverWebSocket,
    samples: written(webSocketFrames),
  },
  {
    name: 'bosh sessions',
    port: 'xmpp-web',
    single: true,
    envelope: boshEnvelope,
    async signIn(server) {
      const bosh = await Bosh.begin(server);
      await bosh.send(`<auth xmlns='${SASL}' mechanism='ANONYMOUS'/>`);
      await bosh.send('', { 'xmpp:restart': 'true', to: 'localhost' });
      await bosh.send(BIND);
      await Wire.connect(server.port('xmpp-web'));
      return (body) => body.replace('SID', bosh.sid).replace('RID', String(bosh.rid + 1));
    },
    samples: written(boshBodies),
  },
];
