import { endingIn, Wire } from '@partyline/testkit';
import type { Heard, TestProtocol } from './client.ts';

/** Computes the answer to a lock, as in section 4.4.39 of the specification. */
function keyFor(lock: Buffer): Buffer {
  const key = [...lock].map((byte, index) => byte ^ (lock[index - 1] ?? 0));
  key[0] = lock.readUInt8(0) ^ lock.readUInt8(lock.length - 1) ^ lock.readUInt8(lock.length - 2) ^ 5;
  const parts = key
    .map((byte) => ((byte << 4) & 240) | ((byte >> 4) & 15))
    .map((byte) =>
      [0, 5, 36, 96, 124, 126].includes(byte) ? Buffer.from(`/%DCN${`00${byte}`.slice(-3)}%/`) : Buffer.of(byte),
    );
  return Buffer.concat(parts);
}

const escaped = (text: string): string =>
  text.replaceAll('&', '&amp;').replaceAll('$', '&#36;').replaceAll('|', '&#124;');
const unescaped = (text: string): string =>
  text.replaceAll('&#36;', '$').replaceAll('&#124;', '|').replaceAll('&amp;', '&');

export const nmdc: TestProtocol = {
  name: 'nmdc',
  echoes: true,
  async connect(deployment, name, replica) {
    const wire = await Wire.connect(deployment.port('nmdc', replica));
    const [, lock = ''] = (await wire.through('|')).toString('latin1').split(' ');
    wire.write('$Supports NoGetINFO NoHello|$Key ');
    wire.write(keyFor(Buffer.from(lock, 'latin1')));
    wire.write(`|$ValidateNick ${name}|`);
    await wire.through(`$Hello ${name}|`);
    wire.write(`$Version 1,0091|$GetNickList|$MyINFO $ALL ${name} <test V:1,M:P,H:1/0/0,S:1>$ $DSL\x01$$0$|`);

    const heard: Heard[] = [];
    const people = new Set<string>();
    const take = (frame: Buffer): void => {
      const command = frame.toString().slice(0, -1);
      const [, arrived] = /^\$MyINFO \$ALL (\S+) /.exec(command) ?? [];
      const [, departed] = /^\$Quit (\S+)$/.exec(command) ?? [];
      const [, sender, from, text = ''] = /^(?:\$To: \S+ From: (\S+) \$)?<(\S+)> (.*)$/s.exec(command) ?? [];
      if (arrived) people.add(arrived);
      if (departed) people.delete(departed);
      // Like real clients, this one takes private messages only from people on its list.
      if (from && (!sender || people.has(sender))) {
        heard.push({ kind: sender ? 'direct' : 'room', from, text: unescaped(text) });
      }
    };
    for (let listed = false; !listed; ) {
      const frame = await wire.through('|');
      take(frame);
      listed = frame.toString().startsWith('$OpList');
    }
    wire.onFrames(endingIn(0x7c), take);

    return {
      name,
      heard,
      say: (text) => wire.write(`<${name}> ${escaped(text)}|`),
      tell: (to, text) => wire.write(`$To: ${to} From: ${name} $<${name}> ${escaped(text)}|`),
      people: () => [...people].filter((nick) => nick !== 'server'),
      close: () => wire.close(),
    };
  },
};
