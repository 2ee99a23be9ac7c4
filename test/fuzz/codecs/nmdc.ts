import { utf8 } from '@partyline/edge-kit';
import fc from 'fast-check';
import { Codec as NmdcCodec } from '../../../services/edge/nmdc/codec/index.ts';
import { type Codec, encoded, written } from '../codec.ts';
import { is, line, name, record, SELF, template, unsigned } from '../values.ts';

const escaped = (text: string): string =>
  text.replaceAll('&', '&amp;').replaceAll('$', '&#36;').replaceAll('|', '&#124;');
const said = line.filter((text) => !text.includes('%DCN'));
const [from, field, number] = [is(SELF), line.map(escaped), unsigned(32)];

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
    ),
  },
];
