import { eventually, Stack, uniqueName } from '@partyline/testkit';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { linechat } from '../clients/linechat.ts';
import { slixmppWith } from './clients/slixmpp.ts';

let stack;
beforeAll(async () => {
  stack = await Stack.start();
});
afterAll(() => stack.stop());

test.for(['SCRAM-SHA-256', 'SCRAM-SHA-1', 'PLAIN'])('slixmpp logs in with %s and talks', async (mechanism, context) => {
  const ann = await slixmppWith(mechanism).connect(stack, uniqueName('ann'), 0);
  context.onTestFinished(() => ann.close());
  const bob = await linechat.connect(stack, uniqueName('bob'), 0);
  context.onTestFinished(() => bob.close());

  for (const [writer, reader] of [
    [ann, bob],
    [bob, ann],
  ]) {
    await writer.say('café & <b>');
    await writer.tell(reader.name, 'psst');
    await eventually(() => {
      expect(reader.heard).toContainEqual({ kind: 'room', from: writer.name, text: 'café & <b>' });
      expect(reader.heard).toContainEqual({ kind: 'direct', from: writer.name, text: 'psst' });
    });
    expect(await reader.people()).toContain(writer.name);
  }
});
