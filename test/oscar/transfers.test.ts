import { randomBytes } from 'node:crypto';
import { deployments, eventually, hex, Stack, uniqueName, Wire } from '@partyline/testkit';
import { afterAll, afterEach, beforeAll, describe, expect, test } from 'vitest';
import { nmdc } from '../clients/nmdc.ts';
import {
  aboutFile,
  atPort,
  atProxy,
  expectBytes,
  joinAtProxy,
  LOOPBACK,
  listenOnce,
  NOWHERE,
  nextRendezvous,
  numbered,
  openAtProxy,
  portIn,
  prompt,
  proxyError,
  proxyRequest,
  READY,
  receiveOver,
  rendezvous,
  sendOver,
} from '../clients/oscar-files.ts';
import { AimUser, bytes, Flap, logIn, short, tlv, ucs2 } from '../clients/oscar-raw.ts';
import { RawXmpp } from '../clients/xmpp-raw.ts';
import { bodyOf, sha256 } from '../files/web.ts';
import { captured, replacing } from './captures.ts';

const [REQUEST, CANCEL, ACCEPT] = [0, 1, 2];
const UPLOAD = 'urn:xmpp:http:upload:0';
const FILE = randomBytes(300_001);
const ABOUT = aboutFile('café.bin', FILE.length);
/** No test listens there, and the server dials no port so low. */
const UNREACHABLE = atPort(9);

let deployment;
const open = [];
const kept = async (pending) => open[open.push(await pending) - 1];
const aim = (replica = 0, name = uniqueName('ann')) => kept(AimUser.signUp(deployment, name, replica));
const hashAt = async (url) => sha256(await bodyOf(await fetch(url)));

afterEach(() => {
  for (const client of open.splice(0)) client.close();
});

async function propose(from, to, cookie, ...tlvs) {
  expect((await rendezvous(from, to.name, cookie, REQUEST, ...tlvs)).type).toBe(0x04_000c);
  const heard = await nextRendezvous(to);
  expect(heard).toMatchObject({ from: from.name, step: REQUEST, cookie, tlvs: { 4: LOOPBACK } });
  return portIn(heard.tlvs);
}

async function accept(from, to, cookie) {
  await rendezvous(from, to.name, cookie, ACCEPT);
  expect(await nextRendezvous(to)).toEqual({ from: from.name, step: ACCEPT, cookie, tlvs: {} });
}

// Both give the proposer's connection, and then the other's.
async function meetDirectly(from, to, cookie, ...tlvs) {
  const { port, caller } = await listenOnce();
  const wire = await Wire.connect(await propose(from, to, cookie, atPort(port), ...tlvs));
  await accept(to, from, cookie);
  return [await caller, wire];
}

async function meetAtProxy(from, to, cookie, ...tlvs) {
  const { wire, port } = await openAtProxy(from, cookie);
  const other = await joinAtProxy(to, cookie, await propose(from, to, cookie, atProxy(port), ...tlvs));
  await accept(to, from, cookie);
  return [await expectBytes(wire, READY), other];
}

// Each gives the sender's connection, and then the receiver's.
const CASES = {
  direct: (ann, bob, cookie) => meetDirectly(ann, bob, cookie, numbered(1), ABOUT),
  async redirected(ann, bob, cookie) {
    await propose(ann, bob, cookie, numbered(1), UNREACHABLE, ABOUT);
    return (await meetDirectly(bob, ann, cookie, numbered(2))).reverse();
  },
  'stage 1': (ann, bob, cookie) => meetAtProxy(ann, bob, cookie, numbered(1), ABOUT),
  async 'stage 2'(ann, bob, cookie) {
    await propose(ann, bob, cookie, numbered(1), UNREACHABLE, ABOUT);
    return (await meetAtProxy(bob, ann, cookie, numbered(2))).reverse();
  },
  async 'stage 3'(ann, bob, cookie) {
    await propose(ann, bob, cookie, numbered(1), UNREACHABLE, ABOUT);
    await propose(bob, ann, cookie, numbered(2), NOWHERE);
    return meetAtProxy(ann, bob, cookie, numbered(3));
  },
};

async function move([sending, receiving], had) {
  open.push(sending, receiving);
  const [, { name, data, start }] = await Promise.all([
    sendOver(sending, 'café.bin', FILE),
    receiveOver(receiving, had),
  ]);
  expect(name).toEqual('café.bin');
  expect(sha256(data)).toEqual(sha256(FILE));
  return start;
}

describe.each(deployments)('$where', ({ start }) => {
  beforeAll(async () => {
    // So that no proxy client is greeted, however busy the machine.
    deployment = await start({ 'oscar.greetingMs': 20_000 });
  });
  afterAll(() => deployment.stop());

  describe('between two clients', () => {
    test.for(Object.keys(CASES))('%s', async (name) => {
      await move(await CASES[name](await aim(0), await aim(1), randomBytes(8)));
    });

    test('a transfer through the proxy is cut, and resumes', async () => {
      const [ann, bob] = [await aim(0), await aim(1)];
      const [sending, receiving] = await CASES['stage 1'](ann, bob, randomBytes(8));
      sending.socket.end(FILE.subarray(0, 100_001));
      const had = await receiving.rest();
      expect(await move(await CASES['stage 2'](ann, bob, randomBytes(8)), had)).toBe(100_001);
    });

    test('the proxy holds a sender to the pace of its reader', async () => {
      const [sending, receiving] = await CASES['stage 1'](await aim(0), await aim(1), randomBytes(8));
      open.push(sending, receiving);
      receiving.socket.removeAllListeners('data').pause();
      const chunk = Buffer.alloc(1 << 20);
      const taken = () =>
        new Promise((resolve) => {
          sending.socket.write(chunk, () => resolve(true));
          setTimeout(resolve, 300, false);
        });
      let sent = 1;
      while (sent < 128 && (await taken())) sent++;
      expect(sent).toBeLessThan(128);
      let received = 0;
      receiving.socket.on('data', ({ length }) => (received += length)).resume();
      await eventually(() => expect(received).toBe(sent * chunk.length));
    });

    test('a cancel passes, and a claimed verified address does not', async () => {
      const [ann, bob, cookie] = [await aim(0), await aim(1), randomBytes(8)];
      await propose(ann, bob, cookie, tlv(4, hex('0a000001')), ABOUT);
      await rendezvous(bob, ann.name, cookie, CANCEL, tlv(0x0b, short(1)));
      expect(await nextRendezvous(ann)).toMatchObject({ step: CANCEL, tlvs: { 11: short(1) } });
    });

    test("the proxy takes Pidgin's requests", async () => {
      await Promise.all([aim(0, 'alice'), aim(1, 'bob')]);
      const [opening, joining] = captured('proxy');
      const [alice, bob] = await Promise.all([0, 1].map((at) => kept(Wire.connect(deployment.port('oscar', at)))));
      alice.write(opening);
      bob.write(replacing(joining, hex('004d'), (await alice.bytes(18)).subarray(12, 14)));
      expect(await alice.bytes(12)).toEqual(READY);
      expect(await bob.bytes(12)).toEqual(READY);
    });

    test('the proxy refuses strangers, another address, a wrong check value and nonsense', async () => {
      const [ann, cookie] = [await aim(), randomBytes(8)];
      const { wire, port } = await openAtProxy(ann, cookie);
      open.push(wire);
      const dan = await kept(nmdc.connect(deployment, uniqueName('dan'), 0));
      const attempts = [
        [proxyRequest('nobody', cookie)],
        [proxyRequest(dan.name, cookie, port)],
        [proxyRequest(ann.name, cookie, port), '127.0.0.2'],
        [proxyRequest(ann.name, cookie, port ^ 1)],
        [bytes('GET / HTTP/1.0\r\n\r\n')],
      ];
      for (const [request, from] of attempts) {
        const stranger = await Wire.connect(ann.port, from);
        stranger.write(request);
        expect(await stranger.rest()).toEqual(proxyError(0x0d));
      }
    });
  });

  describe('to a user of another protocol', () => {
    let ann;
    let dan;
    const links = (count) =>
      eventually(() => {
        const texts = dan.heard
          .filter(({ kind, from }) => kind === 'direct' && from === ann.name)
          .map(({ text }) => text);
        expect(texts).toHaveLength(count);
        return texts;
      });
    const meet = async () => {
      [ann, dan] = [await aim(0), await kept(nmdc.connect(deployment, uniqueName('dan'), 1))];
    };
    async function sendByStageTwo() {
      const cookie = randomBytes(8);
      await rendezvous(ann, dan.name, cookie, REQUEST, numbered(1), UNREACHABLE, ABOUT);
      const { from, tlvs } = await nextRendezvous(ann);
      expect({ from, tlvs }).toMatchObject({ from: dan.name, tlvs: { 2: LOOPBACK, 10: short(2), 16: bytes() } });
      return kept(joinAtProxy(ann, cookie, portIn(tlvs)));
    }

    test('several files, fetched directly, arrive as links', async () => {
      await meet();
      const { port, caller } = await listenOnce();
      await rendezvous(ann, dan.name, randomBytes(8), REQUEST, numbered(1), atPort(port), ABOUT);
      expect((await nextRendezvous(ann)).step).toBe(ACCEPT);
      const wire = await kept(caller);
      await sendOver(wire, 'folder\x01café.bin', FILE, 2);
      await sendOver(wire, 'empty', bytes(), 1);
      const urls = await links(2);
      expect(urls.map((url) => url.split('/').at(-1))).toEqual(['caf%C3%A9.bin', 'empty']);
      expect(await Promise.all(urls.map(hashAt))).toEqual([sha256(FILE), sha256('')]);
    });

    test('through stage 1, and the same file once more', async () => {
      await meet();
      for (const cookie of [randomBytes(8), randomBytes(8)]) {
        const { wire, port } = await openAtProxy(ann, cookie);
        await rendezvous(ann, dan.name, cookie, REQUEST, numbered(1), atProxy(port), ABOUT);
        await sendOver(await kept(expectBytes(wire, READY)), 'a.bin', FILE);
      }
      expect(await Promise.all((await links(2)).map(hashAt))).toEqual([sha256(FILE), sha256(FILE)]);
    });

    test('one that is cut is not announced, and resumes', async () => {
      await meet();
      const first = await sendByStageTwo();
      await prompt(first, 'a.bin', FILE);
      first.socket.end(FILE.subarray(0, 100_001));
      expect((await nextRendezvous(ann)).step).toBe(CANCEL);
      expect(await sendOver(await sendByStageTwo(), 'a.bin', FILE)).toBe(100_001);
      expect(await hashAt((await links(1))[0])).toBe(sha256(FILE));
    });

    test('one that is damaged is refused', async () => {
      await meet();
      const wire = await sendByStageTwo();
      await prompt(wire, 'a.bin', bytes('good'));
      wire.write('evil');
      expect((await ann.nextMessage()).html).toContain('damaged');
      await links(0);
    });
  });

  describe('from an XMPP user', () => {
    async function offered(name) {
      const [ann, xena] = [await aim(0), await kept(RawXmpp.signUp(deployment, uniqueName('xena'), { replica: 1 }))];
      const request = `<request xmlns='${UPLOAD}' filename='${name}' size='${FILE.length}'/>`;
      const slot = await xena.iq('get', request, 'upload.localhost');
      const [target, url] = ['put', 'get'].map((use) => slot.find(use, UPLOAD).attrs.url);
      expect((await fetch(target, { method: 'PUT', body: FILE })).status).toBe(201);
      xena.send(`<message to='${ann.name}@localhost' type='chat'><body>${url}</body></message>`);
      expect((await ann.nextMessage()).html).toBe(url);
      return { ann, ...(await nextRendezvous(ann)) };
    }

    test('a file is offered through the proxy, under its Unicode name', async () => {
      const { ann, cookie, tlvs } = await offered('Файл.bin');
      expect(tlvs[0x2711]).toEqual(bytes(hex('0001 0001 000493e1'), ucs2('Файл.bin\0')));
      const { name, data } = await receiveOver(await kept(joinAtProxy(ann, cookie, portIn(tlvs))));
      expect(name).toEqual('Файл.bin');
      expect(sha256(data)).toEqual(sha256(FILE));
    });

    test('the client redirects it, and resumes', async () => {
      const { ann, from, cookie } = await offered('second.bin');
      const { port, caller } = await listenOnce();
      await rendezvous(ann, from, cookie, REQUEST, numbered(2), atPort(port));
      const { data, start } = await receiveOver(await kept(caller), FILE.subarray(0, 777));
      expect(start).toEqual(777);
      expect(sha256(data)).toEqual(sha256(FILE));
    });

    test('the client asks for stage 3, and has the start of another file', async () => {
      const { ann, from, cookie } = await offered('third.bin');
      await rendezvous(ann, from, cookie, REQUEST, numbered(2), NOWHERE);
      const { tlvs } = await nextRendezvous(ann);
      expect(tlvs[0x0a]).toEqual(short(3));
      const other = Buffer.from(FILE.subarray(0, 777)).fill(FILE[0] ^ 1, 0, 1);
      const { data, start } = await receiveOver(await kept(joinAtProxy(ann, cookie, portIn(tlvs))), other);
      expect(start).toEqual(0);
      expect(sha256(data)).toEqual(sha256(FILE));
    });
  });
});

describe('with other settings', () => {
  beforeAll(async () => {
    const settings = { 'oscar.greetingMs': 20_000, 'oscar.proxyRequestSeconds': 0.2, 'oscar.acceptSeconds': 0.2 };
    deployment = await Stack.start({ ...settings, 'oscar.oldLogins': false });
  });
  afterAll(() => deployment.stop());

  test('an unfinished request, and a pairing that nobody joins, get their errors', async () => {
    const ann = await aim();
    const slow = await Wire.connect(ann.port);
    slow.write(proxyRequest(ann.name, randomBytes(8)).subarray(0, 9));
    expect(await slow.rest()).toEqual(proxyError(0x10));
    expect(await (await openAtProxy(ann, randomBytes(8))).wire.rest()).toEqual(proxyError(0x1a));
  });

  test('the old logins can be switched off', async () => {
    const ann = await aim();
    const [roasted, early] = [await Flap.connect(ann.port), await Flap.connect(ann.port)];
    roasted.hello(tlv(1, ann.name), tlv(2, hex('8043e2b65cf2')));
    expect((await roasted.closed())[8]).toEqual(short(0x1c));
    expect((await logIn(early, ann.name, { early: true }))[8]).toEqual(short(0x05));
  });
});
