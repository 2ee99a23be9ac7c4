import { randomBytes } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Child, eventually, PASSWORD, Stack, scratchFolder } from '@partyline/testkit';
import { expect, test } from 'vitest';
import { hotline } from '../clients/hotline.ts';
import { bodyOf, sha256 } from '../files/web.ts';

test('a file that go-sendxmpp uploads reaches a Hotline user as a working link', async ({ onTestFinished }) => {
  const stack = await Stack.start();
  onTestFinished(() => stack.stop());
  await stack.createAccount('ann');
  const bob = await hotline.connect(stack, 'bob');
  const [home, bytes] = [scratchFolder(), randomBytes(3_000_000)];
  writeFileSync(join(home, 'photo.jpg'), bytes);

  const login = ['-n', '-j', `127.0.0.1:${stack.port('xmpp')}`, '-u', 'ann@localhost', '-p', PASSWORD];
  const options = { cwd: home, env: { PATH: process.env.PATH, HOME: home } };
  const sender = new Child('go-sendxmpp', [...login, '--http-upload', 'photo.jpg', 'bob@localhost'], options);
  expect(await sender.exited, sender.stderr).toBe(0);
  expect(sender.stderr).toEqual('');

  await eventually(() => expect(bob.heard).toMatchObject([{ kind: 'direct', from: 'ann' }]));
  expect(sha256(await bodyOf(await fetch(bob.heard[0].text)))).toBe(sha256(bytes));
});
