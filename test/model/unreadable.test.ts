// A message that one session cannot show keeps waiting for a session that can.

import { eventually, ModelEdge, Stack, uniqueName } from '@partyline/testkit';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { RawXmpp } from '../clients/xmpp-raw.ts';

let stack;
let edge;
beforeAll(async () => {
  stack = await Stack.start();
  edge = await ModelEdge.start(stack.runtime);
});
afterAll(() => stack.stop());

const OMEMO =
  "<encrypted xmlns='eu.siacs.conversations.axolotl'><header sid='1'/><payload>c2VjcmV0</payload></encrypted>";

test('plain sessions see a placeholder once and pass over the rest, and XMPP still gets both', async () => {
  const [annName, bobName] = [uniqueName('ann'), uniqueName('bob')];
  for (const name of [annName, bobName]) await stack.createAccount(name);
  const ann = await RawXmpp.logIn(stack, annName);
  const write = async (id, content) => {
    ann.send(`<message type='chat' id='${id}' to='${bobName}@localhost'>${content}</message>`);
    await ann.iq('get', "<ping xmlns='urn:xmpp:ping'/>");
  };
  const readPlainly = async (last) => {
    await write(last, `<body>${last}</body>`);
    const bob = await edge.account(bobName);
    await bob.openInbox();
    await eventually(() => expect(bob.directTexts).toContain(last));
    await bob.session.close();
    return bob.directTexts;
  };
  await write('with-placeholder', `<body>This is encrypted</body>${OMEMO}`);
  await write('without', OMEMO);

  expect(await readPlainly('first')).toEqual(['This is encrypted', 'first']);
  expect(await readPlainly('second')).toEqual(['second']);

  const bob = await RawXmpp.logIn(stack, bobName);
  expect((await bob.next('message', { type: 'chat' })).attrs.id).toBe('with-placeholder');
  expect((await bob.next('message', { type: 'chat' })).find('payload').text).toBe('c2VjcmV0');
  for (const client of [ann, bob]) client.close();
});
