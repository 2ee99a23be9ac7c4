// The other ways in: HTTP tunnels, TLS and the tracker.

import { randomBytes } from 'node:crypto';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { directory } from '@partyline/model';
import { eventually, hex, Stack, uniqueName, Wire } from '@partyline/testkit';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { HotlineClient, long, macRoman, pack, short, toMacRoman, unpack } from '../clients/hotline.ts';
import { fileAt, flatten, opening, unflatten } from '../clients/hotline-files.ts';
import { publish, sha256 } from '../files/web.ts';
import { person } from './people.ts';

let stack;
let outside;
let told;

beforeAll(async () => {
  outside = createSocket('udp4');
  await once(outside.bind(0, '127.0.0.1'), 'listening');
  told = once(outside, 'message');
  stack = await Stack.start({
    'hotline.tlsPort': 0,
    'hotline.idleSeconds': 0.2,
    'hotline.publicPort': 5600,
    'hotline.description': 'ƒun',
    'hotline.trackerPasswords': 'open sesame',
    'hotline.trackers': `me:pw@127.0.0.1:${outside.address().port}`,
  });
});

afterAll(() => {
  outside.close();
  return stack.stop();
});

const framed = (code, bytes = Buffer.alloc(0)) => Buffer.concat([long(code), long(bytes.length), bytes]);

class Tunnel {
  session = uniqueName('5555-');
  unread = Buffer.alloc(0);

  constructor(name) {
    this.port = stack.port(name);
  }

  async open(...methods) {
    for (const method of methods) {
      const wire = await Wire.connect(this.port);
      onTestFinished(() => wire.close());
      const length = method === 'POST' ? 'Content-Length: 99999999\r\n' : '';
      wire.write(
        `${method} http://localhost:${this.port}/${this.session} HTTP/1.0\r\nHost: localhost\r\n${length}\r\n`,
      );
      if (method === 'GET')
        expect(String(await wire.through('\r\n\r\n'))).toMatch(/^HTTP\/1.0 200 OK\r\n.*hotline\/protocol/s);
      this[method] = wire;
    }
    return this;
  }

  write(bytes) {
    this.POST.write(Buffer.concat([framed(2, Buffer.from('padding')), framed(1, bytes)]));
  }

  /** Without a count, all that comes before the server's goodbye. */
  async read(count = Number.POSITIVE_INFINITY) {
    while (this.unread.length < count) {
      const frame = await this.GET.frame((bytes) => (bytes.length < 8 ? undefined : 8 + bytes.readUInt32BE(4)));
      if (frame.readUInt32BE() === 0) break;
      if (frame.readUInt32BE() === 1) this.unread = Buffer.concat([this.unread, frame.subarray(8)]);
    }
    const taken = this.unread.subarray(0, count);
    this.unread = this.unread.subarray(taken.length);
    return taken;
  }

  async next(type) {
    const head = await this.read(20);
    const packet = unpack(Buffer.concat([head, await this.read(head.readUInt32BE(16))]));
    return packet.type === type ? packet : this.next(type);
  }
}

describe('tunnels', () => {
  test('a session outlives both of its requests, and ends with a goodbye', async () => {
    const [ann, tunnel] = [await person(stack), await new Tunnel('hotline-tunnel').open('GET', 'POST')];
    tunnel.write(Buffer.concat([hex('54525450 484f544c 0001 0002'), pack(107, 1, { 102: 'mole' })]));
    expect(await tunnel.read(8)).toEqual(hex('54525450 00000000'));
    expect((await tunnel.next(0x10000)).error).toBe(0);
    const id = await ann.idOf('mole');

    tunnel.POST.socket.end();
    expect(String(await tunnel.POST.rest())).toMatch(
      /^HTTP\/1.0 302 Found\r\n.*Content-Length: 8\r\n.*\r\n\r\n\0{8}$/s,
    );
    tunnel.GET.socket.end();
    await tunnel.GET.rest();
    await tunnel.open('POST');
    tunnel.write(pack(105, 2, { 101: 'still here' }));
    await eventually(() => expect(ann.heard).toEqual([{ kind: 'room', from: 'mole', text: 'still here' }]));
    await tunnel.open('GET');
    expect((await tunnel.next(106)).text(101)).toContain('still here');

    tunnel.POST.write(framed(0));
    await ann.next(302, (packet) => packet.number(103) === id);
  });

  test('a file goes up and comes down', async () => {
    const [op, data] = [await person(stack, 'operator'), randomBytes(400_000)];
    const bytes = flatten('dug', { data });
    const up = await new Tunnel('hotline-transfer-tunnel').open('POST', 'GET');
    up.write(Buffer.concat([opening((await op.demand(203, fileAt('dug'))).number(107), bytes.length), bytes]));
    await up.read();
    const down = await new Tunnel('hotline-transfer-tunnel').open('GET', 'POST');
    down.write(opening((await op.demand(202, fileAt('dug'))).number(107)));
    expect(sha256(unflatten(await down.read()).data)).toBe(sha256(data));
  });

  test.for(['GET / HTTP/1.1', 'POST /a HTTP/1.1\r\nOrigin: http://example.invalid'])('%j is refused', async (head) => {
    const wire = await Wire.connect(stack.port('hotline-tunnel'));
    wire.write(`${head}\r\n\r\n`);
    expect(String(await wire.rest())).toMatch(/^HTTP\/1.0 400/);
  });
});

test('the TLS ports carry a session and its transfers', async () => {
  await publish(stack, 'sealed.txt', 'hush');
  const ann = await (await HotlineClient.greet(stack.port('hotline-tls'), 'sealed', { tls: true })).logIn();
  onTestFinished(() => ann.close());
  const wire = await Wire.connect(stack.port('hotline-tls-transfers'));
  await wire.startTls();
  wire.write(opening((await ann.demand(202, fileAt('sealed.txt'))).number(107)));
  expect(String(unflatten(await wire.rest()).data)).toBe('hush');
});

test('a user who does nothing shows as away until they do', async () => {
  const ann = await person(stack);
  const shownWith = (flags) => ann.next(301, (packet) => packet.text(102) === ann.name && packet.number(112) === flags);
  await shownWith(1);
  ann.packets.length = 0;
  ann.say('back');
  await shownWith(0);
});

describe('the tracker', () => {
  const counted = (text) => Buffer.concat([Buffer.of(text.length), toMacRoman(text)]);
  const registration = (port, ...texts) =>
    Buffer.concat([short(1), short(port), short(7), short(0), long(0), ...texts.map(counted)]);
  const register = (datagram) => outside.send(datagram, stack.port('hotline-tracker-udp'), '127.0.0.1');

  function parseList(bytes) {
    const [servers, totals] = [[], []];
    let at = 6;
    const take = (count) => {
      at += count;
      return bytes.subarray(at - count, at);
    };
    const text = () => macRoman.decode(take(take(1)[0]));
    while (at < bytes.length) {
      const head = take(8);
      const end = at - 4 + head.readUInt16BE(2);
      totals.push(head.readUInt16BE(4));
      for (let left = head.readUInt16BE(6); left > 0; left--) {
        const fixed = take(10);
        servers.push(`${fixed.subarray(0, 4).join('.')}:${fixed.readUInt16BE(4)} ${text()} (${text()})`);
      }
      expect(head.readUInt16BE(0)).toBe(1);
      expect(at).toEqual(end);
    }
    return { servers, totals };
  }

  async function list(request = hex('4854524b 0001')) {
    const wire = await Wire.connect(stack.port('hotline-tracker'));
    wire.write(request);
    const bytes = await wire.rest();
    expect(bytes.subarray(0, 6)).toEqual(request.subarray(0, 6));
    return parseList(bytes);
  }
  const lists = (server, request) => eventually(async () => expect((await list(request)).servers).toContain(server));

  test('an outside tracker is told the public port', async () => {
    const [datagram] = await told;
    expect(datagram.subarray(0, 8)).toEqual(hex('0001 15e0 0000 0000'));
    expect(datagram.subarray(12)).toEqual(Buffer.concat(['Partyline', 'ƒun', 'me', 'pw'].map(counted)));
  });

  test('this server is listed, in both versions and through a tunnel', async () => {
    const own = '127.0.0.1:5600 Partyline (ƒun)';
    await lists(own);
    await lists(own, Buffer.concat([hex('4854524b 0002 1f'), Buffer.alloc(31), hex('1f'), Buffer.alloc(31)]));
    expect(parseList(await (await new Tunnel('hotline-tracker-tunnel').open('GET')).read()).servers).toContain(own);
  });

  test('a server registers with the password, and not without', async () => {
    const file = new URL('../../services/edge/hotline/captures/mhxd-registration.hex', import.meta.url);
    const captured = hex(readFileSync(file, 'utf8'));
    for (const datagram of [registration(1, 'none', ''), registration(2, 'wrong', '', 'guess'), hex('0001')])
      register(datagram);
    register(Buffer.concat([captured.subarray(0, -1), counted('open sesame')]));
    await lists("127.0.0.1:23510 mhxd server (You're sure - It's pure)");
    expect((await list()).servers.join()).not.toMatch(/none|wrong/);
  });

  test('a server with an account registers with its own login, and is found, rated and deleted', async () => {
    const details = { name: 'attic', password: 'dusty', classification: 'Retro' };
    expect((await stack.admin('POST', '/servers', details)).body).toMatchObject({ online: false, address: null });
    expect((await stack.admin('POST', '/servers', details)).status).toBe(409);
    await stack.admin('POST', '/servers', {
      name: 'cellar',
      password: 'damp',
      description: 'old Macs',
      searchable: false,
    });
    register(registration(5510, 'The Attic', 'old Macs', 'attic', 'dusty'));
    await lists('127.0.0.1:5510 The Attic (old Macs)');

    const found = async (query) => (await stack.admin('GET', `/servers?${query}`)).body.items;
    const [attic, ...others] = await found('text=MACS&classification=retro');
    expect(attic).toMatchObject({ online: true, userCount: 7, originalAddress: '127.0.0.1' });
    expect(others).toEqual([]);
    expect((await found('text=macs')).length).toBe(1);
    expect((await found('classification=art')).length).toBe(0);
    for (const [rater, rating] of [
      ['ann', 1],
      ['bob', 5],
      ['ann', 4],
    ])
      await stack.admin('POST', '/servers/attic/ratings', { rater, rating });
    expect((await stack.admin('GET', `/servers/${attic.id}`)).body).toMatchObject({ rating: 4.5, ratings: 2 });

    await stack.admin('PATCH', '/servers/attic', { port: 5520, password: 'swept', allowRating: false });
    const status = async (route, body) => (await stack.admin('POST', `/servers/attic/${route}`, body)).status;
    expect(await status('logins', { password: 'dusty' })).toBe(403);
    expect(await status('logins', { password: 'swept' })).toBe(200);
    expect(await status('ratings', { rating: 1 })).toBe(403);
    expect((await list()).servers.filter((server) => server.includes('Attic'))).toEqual([
      '127.0.0.1:5520 The Attic (old Macs)',
    ]);
    await stack.admin('DELETE', '/servers/attic');
    expect((await list()).servers.join()).not.toContain('Attic');
  });

  test('a long list comes in parts, each with the total', async () => {
    const listing = {
      network: 'hotline',
      address: '192.0.2.1',
      name: 'é'.repeat(300),
      description: 'x'.repeat(255),
      userCount: 0,
      lifetimeMs: 600_000,
    };
    for (let port = 1; port <= 20; port++) await stack.runtime.bus.request(directory.register, { ...listing, port });
    const { servers, totals } = await list();
    expect(servers.filter((server) => server.startsWith('192.0.2.1:'))).toHaveLength(20);
    expect(totals).toEqual([servers.length, servers.length]);
  });
});
