import { utf8 } from '@partyline/edge-kit';
import { Wire } from '@partyline/testkit';
import fc from 'fast-check';
import { Codec as NmdcCodec } from '../../../services/edge/nmdc/codec/index.ts';
import { keyFor, LOCK } from '../../../services/edge/nmdc/codec/lock.ts';
import { type Codec, encoded, written } from '../codec.ts';
import { is, KNOWN_NAME, line, name, rarely, record, SELF, template, unsigned } from '../values.ts';

const escaped = (text: string): string =>
  text.replaceAll('&', '&amp;').replaceAll('$', '&#36;').replaceAll('|', '&#124;');
const said = line.filter((text) => !text.includes('%DCN'));
const [from, field, number] = [is(SELF), line.map(escaped), unsigned(32)];
const offset = fc.oneof(number, fc.nat(1001));
const length = fc.oneof(offset, is(-1));
const file = fc.oneof(name, is('files.xml.bz2', '/', `TTH/${'A'.repeat(39)}`), field);

export const nmdcCodecs: Codec[] = [
  {
    name: 'nmdc',
    port: 'nmdc',
    protocol: 'nmdc',
    decoder: () => new NmdcCodec(utf8).decoder(),
    samples: rarely(
      written(is('$Quit|')),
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
        template`$${is('Search', 'MultiSearch')} ${is(`Hub:${SELF}`, '127.0.0.1:9')} ${is('F?T', 'T?T', 'T?F')}?${number}?${fc.nat(10)}?${fc.oneof(name, field, is(`TTH:${'A'.repeat(39)}`))}|`,
      ),
      written(template`$SR ${from} ${field}\x05${number} 1/1\x05hub (127.0.0.1:9)\x05${name}|`),
      written(
        template`$${is('ConnectToMe', 'MultiConnectToMe')} ${is('', `${SELF} `)}${name} 127.0.0.1:${unsigned(16)}${is('', 'S', 'N', 'RS')}|`,
      ),
      written(template`$OpForceMove $Who:${name}$Where:${name}$Msg:${field}|`),
      written(template`$${is('Ping', 'Error', 'Failed', 'Unheard')} ${field}|`),
      encoded(is({ kind: 'keepAlive' }), () => '|'),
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
      // `$Send` is added only after a valid `$Get`, because anywhere else it ends the connection.
      return (command) => command.replace(new RegExp(`^\\$Get ${KNOWN_NAME}\\$\\d{1,3}\\|$`), '$&$$Send|');
    },
    decoder: () => new NmdcCodec(utf8).peerDecoder(),
    samples: rarely(
      fc.oneof(
        encoded(record({ kind: is('MyNick'), nick: name }), ({ nick }) => `$MyNick ${nick}|`),
        encoded(record({ kind: is('Lock'), lock: is(LOCK, 'abc') }), ({ lock }) => `$Lock ${lock} Pk=x|`),
        written(template`$${is('Key', 'Direction', 'Send', 'Unheard')} ${field}|`),
      ),
      written(is('|', '$Supports ADCGet|')),
      encoded(is({ kind: 'Direction', downloads: true }), () => '$Direction Download 1|'),
      written(
        template`$ADCGET ${is('file', 'tthl', 'list')} ${file.map((path) => path.replace(/[\\ ]/g, '\\$&'))} ${offset} ${length}|`,
      ),
      written(template`$UGetBlock ${offset} ${length} ${file}|`),
      written(template`$Get ${file}$${offset.map((start) => start + 1)}|`),
    ),
  },
];
