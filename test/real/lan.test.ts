// Tests the UDP protocols on a LAN of their own, where the server is bound to every address and may broadcast.

import { expect, onTestFinished, test } from 'vitest';
import { Network, PARTYLINE } from './clients/namespace.ts';

/** A Gonzo peer that knows of no server: it broadcasts once, and answers whoever asks. */
const PEER = `
  const socket = require('node:dgram').createSocket('udp4');
  socket.on('message', (datagram, { address }) => {
    console.log(address, String(datagram));
    if (String(datagram) === 'GONZO_WHOS_THERE{Partyline}') socket.send('GONZO_IM_THERE{alice}', 42069, address);
  });
  socket.bind(42069, () => socket.setBroadcast(true));
  process.stdin.on('data', (frame) => socket.send(frame, 42069, '10.9.0.255'));
`;

test('a Gonzo peer is found by broadcast, and talks with a minichat user', async () => {
  const lan = await Network.create('10.9.0.1');
  const host = await lan.addHost('10.9.0.2');
  onTestFinished(() => host.close().then(() => lan.close()));
  const flags = ['--host', '0.0.0.0', '--gonzo-broadcast', 'on', '--gonzo-ask-seconds', '1'];
  const server = await lan.serve(['core', 'gonzo', 'minichat', ...flags]);
  const ana = host.run([...PARTYLINE, 'chat', '--protocol', 'minichat', '-s', '10.9.0.1', '-l', 'ana']);
  await ana.printed(/You are ana/);

  const alice = host.run([process.execPath, '-e', PEER]);
  await ana.printed(/alice joins the chat/);
  alice.process.stdin.write('GONZO_WHOS_THERE{alice}');
  await alice.printed(/^10\.9\.0\.1 GONZO_IM_THERE\{Partyline\}$/m);
  ana.process.stdin.write('hola\n');
  await alice.printed(/GONZO_SPAM_GROUP_CHAT\{ana: hola\}/);
  alice.process.stdin.write('GONZO_CYA_NERDS{}');
  await ana.printed(/alice leaves the chat/);
  // The server's own broadcasts come back to it, and must not make it its own peer.
  expect(ana.stdout).not.toContain('Partyline');
  await server.child.stop();
  await alice.printed(/^10\.9\.0\.1 GONZO_CYA_NERDS\{\}$/m);
});
