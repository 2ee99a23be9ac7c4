import { deflateSync, gzipSync } from 'node:zlib';
import { eventually, uniqueName } from '@partyline/testkit';
import { expect, onTestFinished } from 'vitest';
import { Ed2kClient, keyword } from '../clients/ed2k.ts';
import { fileAt, upload } from '../clients/hotline-files.ts';
import { protocols } from '../clients/index.ts';
import { namesOnline, refusals, tcpPorts } from '../clients/monitor.ts';
import { RawXmpp } from '../clients/xmpp-raw.ts';
import { boshUrl, postBosh, WebSocketXmpp, wrapped } from '../clients/xmpp-web.ts';
import { adminFile, linkTo } from '../files/web.ts';
import { person, refusalOf } from '../hotline/people.ts';
import { abuse, dial, MIB, server, usersOf } from './capped.ts';
import { OVERSIZE } from './oversize.ts';

const named = (...names) => protocols.filter(({ name }) => names.includes(name));

/** Goes on sending until the server hangs up. */
async function sendEndlessly(wire, start) {
  const filler = Buffer.alloc(64 * 1024, 'x');
  wire.write(Buffer.from(start, 'latin1'));
  for (let sent = 0; wire.socket.writable; sent += filler.length) {
    expect(sent).toBeLessThan(64 * MIB);
    await new Promise((written) => wire.socket.write(filler, () => setImmediate(written)));
  }
}

async function expectTooLarge(protocol, provoke) {
  const before = await refusals(server, protocol, 'too-large');
  await provoke();
  await eventually(async () => expect(await refusals(server, protocol, 'too-large'), protocol).toBeGreaterThan(before));
}

export function sizeCases() {
  abuse('every port hangs up on an endless frame before login', async () => {
    const ports = await eventually(async () => {
      const found = await tcpPorts(server);
      expect(found.map(({ name }) => name)).toEqual(expect.arrayContaining(Object.keys(OVERSIZE)));
      return found;
    });
    for (const { name, protocol, port } of ports) {
      const wire = await dial(port);
      const { greeting = '', start } = OVERSIZE[name] ?? {};
      if (start === undefined) await sendEndlessly(wire, 'GET /');
      // One byte over the limit is enough.
      else
        await expectTooLarge(protocol, () =>
          wire.write(Buffer.from(greeting + start.padEnd(16 * 1024 + 1, 'x'), 'latin1')),
        );
      await wire.rest();
    }
  });

  abuse('and after login, which ends the session', async () => {
    const users = await usersOf(protocols.filter(({ name }) => OVERSIZE[name] && OVERSIZE[name].afterLogin !== false));
    for (const { protocol, client, wires } of users) {
      await expectTooLarge(protocol, () => sendEndlessly(wires[0], OVERSIZE[protocol].start));
      await eventually(async () => expect(await namesOnline(server)).not.toContain(client.name));
    }
  });

  abuse('BOSH and WebSocket hold to the same, also after inflating', async () => {
    const large = `<message><body>${'x'.repeat(20 * MIB)}</body></message>`;
    const bomb = gzipSync(wrapped({ rid: 1 }, large), { level: 1 });
    const answer = await postBosh(boshUrl(server), bomb, { headers: { 'content-encoding': 'gzip' } });
    expect(answer.attrs.condition).toBe('policy-violation');

    const [early, huge] = [await WebSocketXmpp.connect(server), await WebSocketXmpp.connect(server)];
    await early.open();
    early.send(`<message><body>${'x'.repeat(16 * 1024)}</body></message>`);
    expect((await early.next('error')).condition).toBe('policy-violation');
    huge.socket.on('error', () => {});
    huge.send(`<message><body>${'x'.repeat(MIB)}</body></message>`);
    expect(await huge.ended).toBe(1009);
  });

  abuse('XML may be 32 deep, and no deeper', async () => {
    const client = await RawXmpp.signUp(server, uniqueName('digger'));
    const nested = (depth) => `<a xmlns='urn:example'>`.repeat(depth - 1) + '</a>'.repeat(depth - 1);
    expect((await client.iq('get', nested(32), 'localhost')).condition).toBe('service-unavailable');
    client.send(`<iq type='get' id='deep'>${nested(33)}</iq>`);
    expect((await client.next('error')).find('text').text).toBe('Elements can be nested at most 32 deep');
  });

  abuse('and so may an eD2k search, whose packets are also measured after inflating', async () => {
    const client = await (await Ed2kClient.connect(server.port('ed2k'))).logIn({ listening: false });
    const nested = (depth) => ['0000'.repeat(depth - 1), ...Array.from({ length: depth }, () => keyword('abc'))];
    expect(await client.search(...nested(32))).toEqual([]);
    await expectTooLarge('ed2k', () => client.send('e316', ...nested(33)));
    client.send('d416', deflateSync(Buffer.alloc(20 * MIB)));
    expect(String(await client.wire.rest())).toContain('at most 262144 bytes');
  });

  abuse('a text over 65,535 bytes is refused, and the session goes on', async () => {
    // The other protocols are left out, because their frames cannot hold so long a text.
    const [{ client: reader }, ...writers] = await usersOf([
      ...named('xmpp'),
      ...named('chat4200', 'haw', 'hotline', 'linechat', 'nmdc', 'ws2017', 'xmpp'),
    ]);
    for (const { protocol, client } of writers) {
      // The text is over the limit in UTF-8, though in Hotline's Mac Roman it takes half as many bytes.
      await expectTooLarge(protocol, () => client.say('é'.repeat(32_768)));
      await client.say('short');
    }
    const heard = () => writers.map(({ client }) => reader.heard.find(({ from }) => from === client.name)?.text);
    await eventually(() => expect(heard()).toEqual(writers.map(() => 'short')));
  });

  abuse('a file over the limit or the quota is refused, however it comes', async () => {
    const [tooLarge, large] = [Buffer.alloc(MIB + 1), Buffer.alloc(0.9 * MIB)];
    await server.admin('POST', '/folders', { path: 'Uploads' });
    expect((await adminFile(server, 'Uploads/a', { method: 'PUT', body: tooLarge })).status).toBe(413);
    const unannounced = { method: 'PUT', body: new Blob([tooLarge]).stream(), duplex: 'half' };
    expect((await fetch(await linkTo(server, 'Uploads/b', 'upload'), unannounced)).status).toBe(413);

    const member = await person(server, 'member');
    const send = (name, data) => upload(member, server.port('hotline-transfers'), `Uploads:${name}`, { data });
    await send('c', tooLarge).catch(() => {});
    await send('d', large);
    expect(await refusalOf(member, 203, { ...fileAt('Uploads:e'), 108: large.length })).toMatch(/quota/);
    const sharer = await RawXmpp.logIn(server, member.name);
    onTestFinished(() => sharer.close());
    const slot = `<request xmlns='urn:xmpp:http:upload:0' filename='f' size='${large.length}'/>`;
    expect((await sharer.iq('get', slot, 'upload.localhost')).find('text').text).toMatch(/quota/);
    expect((await server.admin('GET', '/files?folder=Uploads')).body.items.map(({ name }) => name)).toEqual(['d']);
  });
}
