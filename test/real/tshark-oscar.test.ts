// No OSCAR client is packaged any more, so Wireshark's dissector is the independent reader of what the server sends.

import { execFile } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { hex, Stack, scratchFolder } from '@partyline/testkit';
import { expect, test } from 'vitest';
import { nmdc } from '../clients/nmdc.ts';
import { aboutFile, atPort, numbered, rendezvous } from '../clients/oscar-files.ts';
import { AimUser, bytes, CHAT, Flap, item, logIn, long, named, sayIn, short, tlv } from '../clients/oscar-raw.ts';
import { publish } from '../files/web.ts';
import { replayPidgin } from '../oscar/captures.ts';

const run = promisify(execFile);
const FIELDS = ['aim.fnac.family', 'aim.fnac.subtype', '_ws.malformed', '_ws.col.Info'];

/** Has tshark dissect the frames, each as one packet from port 5190. */
async function dissect(frames) {
  const folder = scratchFolder();
  const [dump, capture] = [join(folder, 'frames.txt'), join(folder, 'frames.pcap')];
  writeFileSync(dump, frames.map((frame) => `000000 ${frame.toString('hex').replace(/../g, '$& ')}\n`).join(''));
  await run('text2pcap', ['-q', '-T', '5190,40000', dump, capture]);
  const options = `-n -d tcp.port==5190,aim -Y aim -T fields -E occurrence=f -e ${FIELDS.join(' -e ')}`;
  const { stdout } = await run('tshark', ['-r', capture, ...options.split(' ')]);
  return stdout
    .split('\n')
    .filter(Boolean)
    .map((line, index) => {
      const [family, subtype, malformed, info] = line.split('\t');
      return {
        type: Number(family) * 0x1_0000 + Number(subtype),
        malformed,
        info,
        frame: frames[index].toString('hex'),
      };
    });
}

async function converse(stack) {
  await stack.createAccount('alice');
  const bob = await AimUser.signUp(stack, 'bob');
  await bob.addBuddy('alice');
  const { login, main } = await replayPidgin(stack);
  const [refused, old] = [await Flap.connect(stack.port('oscar')), await Flap.connect(stack.port('oscar'))];
  await logIn(refused, 'alice', { password: 'guess' });
  old.hello(tlv(1, 'alice'), tlv(2, hex('8043e2b65cf2')));

  const carol = await AimUser.signUp(stack, 'carol');
  await carol.flap.ask(0x13_0008, item('Pals', 1, 0, 1, tlv(0xc8, short(1))), item('bob', 1, 1, 0));
  bob.flap.send(0x02_0004, tlv(2, 'about me'), tlv(4, 'lunch'));
  bob.flap.send(0x01_0011, long(600));
  bob.flap.send(0x04_0014, Buffer.alloc(8), short(1), named('carol'), short(2));
  await stack.createAccount('erin');
  await bob.tell('erin', 'Привет');
  await bob.tell('nobody', 'hello?');
  await carol.flap.ask(0x02_0015, long(3), named('bob'));
  const erin = await AimUser.signOn(stack, 'erin');
  await erin.nextMessage();
  await erin.flap.ask(0x13_0004);

  const dan = await nmdc.connect(stack, 'dan', 0);
  const lobby = await bob.enter('lobby');
  await lobby.next(0x0e_0002);
  sayIn(lobby, 'hello ☃');
  await lobby.next(0x0e_0006);
  await bob.icbm('carol', 2, tlv(5, short(0), 'cookie12', CHAT, tlv(0x2711, short(4), named('4-0-lobby'), short(0))));
  await carol.nextMessage(2);
  await rendezvous(erin, 'dan', randomBytes(8), 0, numbered(1), atPort(9), aboutFile('a.bin', 1));
  await erin.nextMessage(2);
  await dan.tell('erin', await publish(stack, 'b.bin', 'b'));
  await erin.nextMessage(2);
  await dan.close();
  await lobby.next(0x0e_0004);
  main.close();
  await bob.flap.next(0x03_000c);
  const again = await AimUser.signOn(stack, 'carol');
  await again.flap.ask(0x13_0004);
  await Promise.all([carol.flap.closed(), old.closed()]);
  return [login, main, refused, old, ...[bob, carol, erin, again].flatMap(({ connections }) => connections)];
}

test('tshark finds nothing malformed in what the server sends', async ({ onTestFinished }) => {
  const stack = await Stack.start();
  onTestFinished(() => stack.stop());
  const frames = (await converse(stack)).flatMap((connection) => connection.frames);
  const cutShort = bytes(hex('2a02 0001 000c 0003 000b 0000 00000000'), hex('7f61'));
  const packets = await dissect([...frames, cutShort]);

  expect(packets.pop().malformed).not.toBe('');
  expect(packets).toHaveLength(frames.length);
  expect(packets.filter(({ malformed }) => malformed)).toEqual([]);
  const seen = packets.map(({ type }) => type);
  const expected = [0x01_0005, 0x01_0007, 0x02_0006, 0x03_000b, 0x04_0007, 0x04_0014, 0x0d_0009, 0x0e_0006, 0x13_0006];
  expect(seen).toEqual(expect.arrayContaining(expected));
});
