import { randomBytes, randomInt } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { Child, eventually, PASSWORD, Stack, scratchFolder } from '@partyline/testkit';
import { expect, test } from 'vitest';
import { linechat } from '../clients/linechat.ts';
import { adminFile, bodyOf, publish, sha256 } from '../files/web.ts';
import { signIn } from '../hotline/people.ts';
import { netHotline } from './clients/net-hotline.ts';

const script = (name) => fileURLToPath(new URL(`clients/net-hotline-${name}.pl`, import.meta.url));

test('Net::Hotline lists, chats with, acts before and writes to a linechat user', async ({ onTestFinished }) => {
  const stack = await Stack.start();
  onTestFinished(() => stack.stop());
  const zoe = await netHotline.connect(stack, 'zoë', 0);
  onTestFinished(() => zoe.close());
  const lin = await linechat.connect(stack, 'lin', 0);

  for (const [writer, reader] of [
    [zoe, lin],
    [lin, zoe],
  ]) {
    const from = writer.name;
    for (const text of ['café ƒ', '/me waves']) {
      await writer.say(text);
      await eventually(() => expect(reader.heard).toContainEqual({ kind: 'room', from, text }));
    }
    await writer.tell(reader.name, 'déjà vu');
    await eventually(() => expect(reader.heard).toContainEqual({ kind: 'direct', from, text: 'déjà vu' }));
    expect(await reader.people()).toContain(from);
  }

  await lin.close();
  await eventually(() => expect(zoe.people()).toEqual(['zoë']));
});

/**
 * Starts the server on two neighbouring ports, because the client adds one to the port for transfers. They are picked
 * below the range that the operating system hands out.
 */
function startWithNeighbouringPorts(triesLeft = 5) {
  return Stack.start({ 'hotline.port': randomInt(10_000, 32_000) }).catch((error) =>
    triesLeft > 0 ? startWithNeighbouringPorts(triesLeft - 1) : Promise.reject(error),
  );
}

test('Net::Hotline reads and posts news, uploads, downloads, resumes and lists the tracker', async ({
  onTestFinished,
}) => {
  const stack = await startWithNeighbouringPorts();
  onTestFinished(() => stack.stop());
  const [cwd, up, down] = [scratchFolder(), randomBytes(300_000), randomBytes(300_000)];
  writeFileSync(join(cwd, 'up.bin'), up);
  writeFileSync(join(cwd, 'half.bin.data'), down.subarray(0, 1000));
  for (const name of ['down.bin', 'half.bin']) await publish(stack, name, down);
  await stack.createAccount('larry', { role: 'operator' });
  const pest = await signIn(stack, 'pest');
  await stack.admin('POST', '/folders', { path: 'Uploads' });
  await stack.admin('POST', '/board', { text: 'old news' });
  await stack.admin('PATCH', '/welcome', { agreement: 'Be kind' });

  const addresses = ['hotline', 'hotline-tracker'].map((name) => `127.0.0.1:${stack.port(name)}`);
  const perl = new Child('perl', [script('tasks'), ...addresses, 'larry', PASSWORD], { cwd });
  onTestFinished(() => perl.stop());
  expect(await perl.exited, perl.stderr).toBe(0);
  expect(perl.stderr).toEqual('');
  expect(JSON.parse(perl.stdout)).toEqual({
    comment: 'from Perl',
    files: { 'up.bin': up.length },
    info: expect.stringContaining('127.0.0.1'),
    servers: ['Partyline'],
    news: expect.stringContaining('old news'),
    posted: expect.stringMatching(/^From larry .*hello from Perl/s),
  });
  expect((await pest.next(111)).text(101)).toBe('You were disconnected by larry');
  expect((await stack.admin('GET', '/file-details/Kept/kept.bin')).body.comment).toBe('');
  expect((await adminFile(stack, 'half.bin')).status).toBe(404);
  expect(sha256(await bodyOf(await adminFile(stack, 'Kept/kept.bin')))).toBe(sha256(up));
  for (const name of ['down.bin', 'half.bin']) expect(sha256(readFileSync(join(cwd, name)))).toBe(sha256(down));
});

test('Net::Hotline joins a private chat, sets its subject and talks there', async ({ onTestFinished }) => {
  const stack = await Stack.start();
  onTestFinished(() => stack.stop());
  const perl = new Child('perl', [script('chat'), `127.0.0.1:${stack.port('hotline')}`]);
  onTestFinished(() => perl.stop());
  const ann = await signIn(stack, 'ann');
  const chat = { 114: (await ann.demand(112, { 103: await ann.idOf('parrot') })).bytes(114) };
  expect((await ann.next(119)).text(115)).toBe('set from Perl');
  ann.send(105, { ...chat, 101: 'crackers' });
  expect((await ann.next(106, (packet) => packet.text(101).includes('parrot:  heard crackers'))).bytes(114)).toEqual(
    chat[114],
  );
});
