import { utf8 } from '@partyline/edge-kit';
import { Wire } from '@partyline/testkit';
import fc from 'fast-check';
import { Codec as NmdcCodec } from '../../../services/edge/nmdc/codec/index.ts';
import { keyFor, LOCK } from '../../../services/edge/nmdc/codec/lock.ts';
import { type Codec, encoded, written } from '../codec.ts';
import { is, line, name, record, SELF, template, unsigned } from '../values.ts';

const escaped = (text: string): string =>
  text.replaceAll('&', '&amp;').replaceAll('$', '&#36;').replaceAll('|', '&#124;');
const said = line.filter((text) => !text.includes('%DCN'));
const [from, field, number] = [is(SELF), line.map(escaped), unsigned(32)];
const file = fc.oneof(name, is('files.xml.bz2', '/', `TTH/${'A'.repeat(39)}`), field);

export const nmdcCodecs: Codec[] = [
  {
    name: 'nmdc',
    port: 'nmdc',
    protocol: 'nmdc',
    decoder: () => new NmdcCodec(utf8).decoder(),
    samples: fc.oneof(
      encoded(record({ kind: is('chat'), from, text: said }), ({ text }) => `<${SELF}> ${escaped(text)}|`),
      encoded(
        record({ kind: is('To'), to: name, from, text: said }),
        ({ to, text }) => `$To: ${to} From: ${SELF} $<${SELF}> ${escaped(text)}|`,
      ),
      written(template`$${is('Supports', 'Key', 'ValidateNick', 'MyPass', 'Version', 'GetNickList')} ${field}|`),
      written(template`$MyINFO $ALL ${from} ${field}<x V:1,M:A,H:1/0/0,S:${number}>$ $DSL\x01$${field}$${number}$|`),
      written(template`$GetINFO ${name} ${from}|`),
      written(template`$${is('NickChange', 'RevConnectToMe')} ${from} ${fc.oneof(name, field)}|`),
      written(template`$${is('Kick', 'Close', 'UserIP', 'SetTopic', 'BotINFO')} ${fc.oneof(name, field)}|`),
      written(template`$MCTo: ${name} $${from} ${field}|`),
      written(
        template`$Search ${is(`Hub:${SELF}`, '127.0.0.1:9')} ${is('F?T', 'T?T', 'T?F')}?${number}?${fc.nat(10)}?${fc.oneof(name, field)}|`,
      ),
      written(template`$SR ${from} ${field}\x05${number} 1/1\x05hub (127.0.0.1:9)\x05${name}|`),
      written(template`$ConnectToMe ${name} 127.0.0.1:${unsigned(16)}${is('', 'S', 'N', 'RS')}|`),
    ),
  },
  {
    name: 'nmdc library',
    port: 'nmdc-library',
    protocol: 'nmdc',
    async signIn(server, nick) {
      const wire = await Wire.connect(server.port('nmdc-library'));
      wire.write(
        Buffer.from(`$MyNick ${nick}|$Lock ${LOCK} Pk=x|$Direction Download 1|$Key ${keyFor(LOCK)}|`, 'latin1'),
      );
      await wire.through('$Direction');
      return undefined;
    },
    decoder: () => new NmdcCodec(utf8).peerDecoder(),
    samples: fc.oneof(
      encoded(record({ kind: is('MyNick'), nick: name }), ({ nick }) => `$MyNick ${nick}|`),
      written(template`$ADCGET ${is('file', 'tthl', 'list')} ${file} ${number} ${fc.oneof(number, is(-1))}|`),
      written(template`$UGetBlock ${number} ${number} ${file}|`),
      written(template`$Get ${file}$${number}|`),
      written(is('$Send|')),
    ),
  },
];
