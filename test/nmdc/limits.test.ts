// Behind a balancer, whose header lets a client on loopback come from anywhere. Nothing is sent to those addresses.

import { eventually, Stack } from '@partyline/testkit';
import { afterAll, beforeAll, beforeEach, expect, test } from 'vitest';
import { RawNmdc } from '../clients/nmdc-raw.ts';
import { emptied } from '../small/talk.ts';
import { download, enter, stock, visitLibrary } from './visits.ts';

let stack: Stack;
beforeAll(async () => {
  stack = await Stack.start({
    rateLimits: true,
    trustedProxies: '127.0.0.9',
    'nmdc.searchesPerMinute': 2,
    'nmdc.connectsPerMinute': 1,
    'nmdc.libraryIdleSeconds': 1,
  });
});
beforeEach(() => emptied(stack));
afterAll(() => stack.stop());

async function enterFrom(address, nick, supports) {
  const client = await RawNmdc.dial(stack.port('nmdc'), '127.0.0.9');
  const route = address.includes(':') ? `TCP6 ${address} 2001:db8::1` : `TCP4 ${address} 192.0.2.1`;
  client.send(`PROXY ${route} 50000 4111\r\n`);
  return client.logIn(nick, { supports, info: '$ $DSL\x11$$0$' });
}

test('searches and connection requests are limited', async () => {
  const [ann, bob] = [await enter(stack, 'ann'), await enter(stack, 'bob')];
  await ann.next();
  const searches = [1, 2, 3].map((number) => `$Search Hub:ann F?T?0?1?${number}`);
  expect(await ann.refusalOf(`${searches.join('|')}|`)).toBe('The limit on searches is 2 a minute');
  expect(await ann.refusalOf('$RevConnectToMe ann bob|'.repeat(2))).toBe(
    'The limit on connection requests is 1 a minute',
  );
  ann.send('<ann> the end|');
  const heard = String(await bob.wire.through('<ann> the end|'));
  expect(heard).toBe(`${searches[0]}|${searches[1]}|$RevConnectToMe ann bob|<ann> the end|`);
});

test('an idle connection to the library is closed, while a silent user can still search', async () => {
  const [bob, ann] = [await enter(stack, 'bob'), await enter(stack, 'ann')];
  const peer = await eventually(() => visitLibrary(stack, 'ann'));
  expect(await peer.rest()).toBe('');
  ann.send('$Search Hub:ann F?T?0?1?x|');
  expect(await bob.find('$Search')).toBe('$Search Hub:ann F?T?0?1?x');
});

test('a download that stands still loses its connection and its slot', async () => {
  const tth = await stock(stack, 'large.bin', Buffer.alloc(16_000_000));
  await enter(stack, 'ann');
  // On a busy machine, even the handshake may stand still for too long.
  const stalled = await eventually(async () => {
    const peer = await visitLibrary(stack, 'ann');
    peer.send(`$ADCGET file TTH/${tth} 0 -1|`);
    peer.wire.socket.once('data', () => peer.wire.socket.pause());
    await peer.next();
    return peer;
  });
  await eventually(async () => download(await visitLibrary(stack, 'ann'), `file TTH/${tth}`, 0, 1));
  stalled.wire.socket.resume();
  expect((await stalled.wire.rest()).length).toBeLessThan(16_000_000);
});

test('an IPv6 address goes to those who can use it, and the others get the passive form', async () => {
  const old = await enterFrom('192.0.2.5', 'old');
  const dual = await enterFrom('192.0.2.6', 'dual', 'NoHello IP64');
  const six = await enterFrom('2001:db8::7', 'six', 'NoHello IP64');
  expect(dual.welcome).toContain('$MyINFO $ALL old $ $DSL\x51$$0$');
  expect(await dual.next()).toBe('$MyINFO $ALL six $ $DSL\x91$$0$');
  expect(await old.find('$MyINFO $ALL six')).toBe('$MyINFO $ALL six $ $DSL\x11$$0$');

  six.send('$Search [2001:db8::99]:412 F?T?0?1?x|$ConnectToMe old [2001:db8::7]:412|');
  expect(await dual.next()).toBe('$Search [2001:db8::7]:412 F?T?0?1?x');
  expect([await old.next(), await old.next()]).toEqual(['$Search Hub:six F?T?0?1?x', '$RevConnectToMe six old']);
  old.send('$ConnectToMe six 192.0.2.5:412|');
  expect(await six.next()).toBe('$ConnectToMe six 192.0.2.5:412');
});

test('a loopback or private address is not given to someone further off', async () => {
  const far = await enterFrom('192.0.2.5', 'far');
  const [near, local] = [await enterFrom('10.0.0.5', 'near'), await enter(stack, 'local')];
  local.send('$Search 127.0.0.1:412 F?T?0?1?x|');
  for (const reader of [far, near]) expect(await reader.find('$Search')).toBe('$Search Hub:local F?T?0?1?x');
  near.send('$Search 10.0.0.5:412 F?T?0?1?y|');
  expect(await far.next()).toBe('$Search Hub:near F?T?0?1?y');
  expect(await local.next()).toBe('$Search 10.0.0.5:412 F?T?0?1?y');
});
