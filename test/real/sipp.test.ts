import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { eventually, Stack } from '@partyline/testkit';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { hotline } from '../clients/hotline.ts';
import { RawXmpp } from '../clients/xmpp-raw.ts';
import { OPEN, pidf } from '../sip/examples.ts';
import { receive, request, startSipp } from './clients/sipp.ts';

let stack;
beforeAll(async () => {
  stack = await Stack.start();
});
afterAll(() => stack.stop());

async function freePort() {
  const socket = createSocket('udp4');
  await once(socket.bind(0, '127.0.0.1'), 'listening');
  const { port } = socket.address();
  await once(socket.close(), 'close');
  return port;
}

const TYPE = 'Content-Type: message/cpim';
const cpim = (to, type, content) =>
  `From: Alice <im:alice@localhost>\nTo: <im:${to}@localhost>\n\nContent-Type: ${type}; charset=utf-8\n\n${content}`;
const message = (to) => request('MESSAGE', to, [TYPE], cpim(to, 'text/plain', `hello ${to}`));

test('SIPp exchanges messages and presence in Message/CPIM', async () => {
  await stack.createAccount('alice');
  const bob = await RawXmpp.signUp(stack, 'bob');
  const zoe = await hotline.connect(stack, 'zoe', 0);
  bob.send("<presence to='alice@localhost' type='subscribed'/>");
  await bob.sync();

  // A run is one call, and each message is a call of its own. From one port, all runs are one client.
  const port = await freePort();
  const run = async (...steps) => {
    const sipp = startSipp('alice', stack.port('sip-udp'), ['-p', String(port)], steps);
    onTestFinished(() => sipp.stop('SIGKILL'));
    expect(await sipp.exited, sipp.stderr).toBe(0);
  };

  await run(
    request('REGISTER', 'alice', ['Expires: 120']),
    request('SUBSCRIBE', 'bob', ['Event: presence', 'Accept: message/cpim', 'Expires: 0']),
    receive('NOTIFY', 'message/cpim.*From: <im:bob@localhost>.*pres:bob@localhost.*<basic>open'),
  );
  bob.send("<presence to='alice@localhost' type='subscribe'/>");
  const document = pidf('alice@localhost', `<tuple id="desk">${OPEN}<note>at work</note></tuple>`);
  await run(
    request('PUBLISH', 'alice', ['Event: presence', TYPE], cpim('alice', 'application/pidf+xml', document)),
    message('bob'),
    message('zoe'),
  );
  expect((await bob.next('presence', { from: 'alice@localhost/desk' })).find('status').text).toBe('at work');
  expect((await bob.next('message', { from: 'alice@localhost' })).find('body').text.trim()).toBe('hello bob');
  await eventually(() =>
    expect(zoe.heard).toMatchObject([{ from: 'alice', text: expect.stringMatching(/^hello zoe/) }]),
  );

  bob.send("<message to='alice@localhost' type='chat'><subject>Hi</subject><body>from XMPP</body></message>");
  await run(receive('MESSAGE', 'message/cpim.*From: <im:bob@localhost>.*Subject: Hi.*from XMPP'));
  await zoe.tell('alice', 'from Hotline');
  await run(receive('MESSAGE', 'message/cpim.*From: <im:zoe@localhost>.*from Hotline'));
});
