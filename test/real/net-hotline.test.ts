import { eventually, Stack } from '@partyline/testkit';
import { expect, test } from 'vitest';
import { linechat } from '../clients/linechat.ts';
import { netHotline } from './clients/net-hotline.ts';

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
