import { eventually, Stack } from '@partyline/testkit';
import { expect, test } from 'vitest';
import { linechat } from '../clients/linechat.ts';
import { nmdc } from '../clients/nmdc.ts';
import { ncdc } from './clients/ncdc.ts';

test('ncdc lists, hears and answers a linechat user', async ({ onTestFinished }) => {
  const stack = await Stack.start();
  onTestFinished(() => stack.stop());
  const ann = await linechat.connect(stack, 'ann', 0);
  const bob = await ncdc.connect(stack, 'bob', 0);
  onTestFinished(() => bob.close());
  await eventually(async () => expect((await bob.people()).sort()).toEqual(['ann', 'bob']));
  expect((await ann.people()).sort()).toEqual(['ann', 'bob']);

  const text = 'café & <b>$5|more</b> &#36;;';
  await bob.say(text);
  await bob.tell('ann', text);
  await eventually(() => expect(ann.heard).toHaveLength(2));
  expect(ann.heard).toContainEqual({ kind: 'room', from: 'bob', text });
  expect(ann.heard).toContainEqual({ kind: 'direct', from: 'bob', text });
  await ann.say(text);
  await ann.tell('bob', text);
  await eventually(() => expect(bob.heard).toHaveLength(3));
  expect(bob.heard).toContainEqual({ kind: 'room', from: 'bob', text });
  expect(bob.heard).toContainEqual({ kind: 'room', from: 'ann', text });
  expect(bob.heard).toContainEqual({ kind: 'direct', from: 'ann', text });

  const eve = await nmdc.connect(stack, 'eve', 0);
  await eve.say('hi\n<ann> x');
  await eve.say('the end');
  await eventually(() => expect(bob.heard.at(-1).text).toBe('the end'));
  expect(bob.heard.slice(3)).toEqual(
    ['hi', '> <ann> x', 'the end'].map((text) => ({ kind: 'room', from: 'eve', text })),
  );

  await ann.close();
  await eventually(async () => expect((await bob.people()).sort()).toEqual(['bob', 'eve']));
});
