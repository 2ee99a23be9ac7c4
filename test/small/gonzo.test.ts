import { once } from 'node:events';
import { createServer } from 'node:net';
import { decodeEveryWay, eventually, Stack, Wire } from '@partyline/testkit';
import { afterAll, beforeAll, beforeEach, describe, expect, onTestFinished, test } from 'vitest';
import { decodeDatagram, decrypt, encode, encrypt, parseKey, streamDecoder } from '../../services/edge/gonzo/codec.ts';
import { inLobby, nextPeerAddress, seal, unseal } from '../clients/gonzo.ts';
import { emptied, neighbour, postbox, under } from './talk.ts';

const LONG_KEY = 'AAECAwQFBgcICQoLDA0ODxAREhMUFRYXGBkaGxwdHh8=';
const SHORT_KEY = 'AAECAwQFBgcICQoLDA0ODw==';

describe('codec', () => {
  test.each([
    ['GONZO_WHOS_THERE{alice}', 'ask', 'alice'],
    ['GONZO_IM_THERE{bob}', 'here', 'bob'],
    ['GONZO_SPAM_GROUP_CHAT{salut}', 'group', 'salut'],
    ['GONZO_CYA_NERDS{}', 'bye', ''],
    [`GONZO_INITIATE_SECRET_COMMUNICATION{${LONG_KEY}}`, 'initiate', LONG_KEY],
    ['GONZO_SEND_SECRET_MEME{NybmvWA5N4yALOu25HlxuQ==}', 'secret', 'NybmvWA5N4yALOu25HlxuQ=='],
    ['GONZO_TERMINATE_SECRET_COMMUNICATION{}', 'terminate', ''],
  ])('%s', (text, kind, payload) => {
    expect(decodeDatagram(Buffer.from(text))).toEqual({ kind, payload });
    expect(decodeEveryWay(streamDecoder, text)).toEqual([{ kind, payload }]);
    expect(String(encode(kind, payload))).toBe(text);
  });

  test.each([
    ['GONZO WHOS THERE{}', 'ask', ''],
    ['GONZO IM THERE {client2}', 'here', 'client2'],
    ['GONZO SPAM GROUP CHAT{test hihihihi}', 'group', 'test hihihihi'],
    ['GONZO_SPAM_GROUP_CHAT{a}{b}', 'group', 'a}{b'],
    ['GONZO CYA NERDS { }', 'bye', ' '],
  ])('reads %s', (text, kind, payload) => {
    expect(decodeDatagram(Buffer.from(text))).toEqual({ kind, payload });
  });

  test.each([
    [LONG_KEY, 'NybmvWA5N4yALOu25HlxuQ=='],
    [SHORT_KEY, 'FxYDUCZsQ0K+Y1dXBKBVMA=='],
  ])('"salut" under %s', (key, sealed) => {
    expect(encrypt(parseKey(key), 'salut')).toBe(sealed);
    expect(decrypt(parseKey(key), sealed)).toBe('salut');
  });
});

async function peer(stack, name) {
  const address = nextPeerAddress();
  const box = await postbox(address, stack.port('gonzo'));
  const send = (text) => box.send(text, stack.port('gonzo'));
  const next = async () => String(await box.next());
  onTestFinished(() => new Promise((resolve) => setImmediate(resolve, send('GONZO_CYA_NERDS{}'))));
  send(`GONZO_WHOS_THERE{${name}}`);
  expect(await next()).toBe('GONZO_IM_THERE{Partyline}');
  expect(await next()).toBe('GONZO_WHOS_THERE{Partyline}');
  send(`GONZO_IM_THERE{${name}}`);
  await inLobby(stack, name);
  return { address, send, next };
}

describe('server', () => {
  let stack;
  beforeAll(async () => {
    stack = await Stack.start(under('gonzo', { askSeconds: 3600, frameGapMs: 1 }));
  });
  beforeEach(() => emptied(stack));
  afterAll(() => stack.stop());

  test("peers are separate users, and are not sent each other's messages", async () => {
    const ann = await neighbour(stack, 'ann');
    const [alice, bob] = [await peer(stack, 'alice'), await peer(stack, 'bob')];
    alice.send('GONZO_SPAM_GROUP_CHAT{salut}');
    alice.send('GONZO_IM_THERE{alicia}');
    alice.send('GONZO_SPAM_GROUP_CHAT{re}');
    await eventually(() => expect(ann.heard).toMatchObject([{ from: 'alice', text: 'salut' }, { from: 'alicia' }]));
    await ann.say('bonjour');
    for (const { next } of [alice, bob]) expect(await next()).toBe('GONZO_SPAM_GROUP_CHAT{ann: bonjour}');
    bob.send('GONZO_CYA_NERDS{}');
    await eventually(async () => expect(await ann.people()).toEqual(['ann', 'alicia']));
  });

  test('a long text comes in credited parts that fit 264 bytes and rejoin exactly', async () => {
    const [ann, alice] = [await neighbour(stack, 'ann'), await peer(stack, 'alice')];
    const text = Array.from({ length: 200 }, (_, index) => `é${index}`).join(' ');
    await ann.say(text);
    let joined = '';
    while (joined.length < text.length) {
      const frame = await alice.next();
      expect(Buffer.byteLength(frame)).toBeLessThanOrEqual(264);
      joined += /^GONZO_SPAM_GROUP_CHAT\{ann: (.*)\}$/.exec(frame)[1];
    }
    expect(joined).toBe(text);
  });

  test('a conversation that the peer opens carries messages and refusals', async () => {
    const [ann, alice] = [await neighbour(stack, 'ann'), await peer(stack, 'alice')];
    const key = Buffer.from(LONG_KEY, 'base64');
    const wire = await Wire.connect(stack.port('gonzo-secret'), alice.address);
    onTestFinished(() => wire.close());
    wire.write(`GONZO_INITIATE_SECRET_COMMUNICATION{${LONG_KEY}}GONZO_SEND_SECRET_MEME{NybmvWA5N4yALOu25HlxuQ==}`);
    for (const text of ['ann: psst: ça va', 'nobody: hi']) wire.write(`GONZO_SEND_SECRET_MEME{${seal(key, text)}}`);
    expect(unseal(key, await wire.through('}'))).toMatch(/^server: Begin with the name/);
    expect(unseal(key, await wire.through('}'))).toBe('server: Nobody is called nobody');
    await eventually(() => expect(ann.heard).toEqual([{ kind: 'direct', from: 'alice', text: 'psst: ça va' }]));
    await ann.tell('alice', 'oui');
    expect(unseal(key, await wire.through('}'))).toBe('ann: oui');
    wire.write('GONZO_TERMINATE_SECRET_COMMUNICATION{}');
    expect(await wire.rest()).toHaveLength(0);
  });

  test('a direct message opens a conversation, and waits while it cannot', async () => {
    const [ann, alice] = [await neighbour(stack, 'ann'), await peer(stack, 'alice')];
    await ann.tell('alice', 'one');
    expect(await alice.next()).toMatch(/^GONZO_SPAM_GROUP_CHAT\{server: A private message waits/);

    let received = '';
    const listener = createServer((socket) => socket.on('data', (chunk) => (received += chunk)));
    await once(listener.listen(stack.port('gonzo-secret'), alice.address), 'listening');
    onTestFinished(() => void listener.close());
    await ann.tell('alice', 'two');
    await eventually(() => expect(received.match(/\}/g)).toHaveLength(3));
    const [first, ...secrets] = received.split(/(?<=\})/);
    const key = Buffer.from(/^GONZO_INITIATE_SECRET_COMMUNICATION\{(.{24})\}$/.exec(first)[1], 'base64');
    expect(secrets.map((frame) => unseal(key, frame))).toEqual(['ann: one', 'ann: two']);
  });

  test('a ban ends the stay, and the peer is told why', async () => {
    const mallory = await peer(stack, 'mallory');
    await stack.admin('POST', '/bans', { name: 'mallory', reason: 'spam' });
    expect(await mallory.next()).toMatch(/^GONZO_SPAM_GROUP_CHAT\{server: .*spam/);
    mallory.send('GONZO_IM_THERE{mallory}');
    await emptied(stack);
  });

  test('a stranger cannot converse, nor a peer with a bad key', async () => {
    const alice = await peer(stack, 'alice');
    for (const [address, key] of [
      [nextPeerAddress(), SHORT_KEY],
      [alice.address, 'AAAA'],
    ]) {
      const wire = await Wire.connect(stack.port('gonzo-secret'), address);
      wire.write(`GONZO_INITIATE_SECRET_COMMUNICATION{${key}}`);
      expect(String(await wire.rest())).toBe('GONZO_TERMINATE_SECRET_COMMUNICATION{}');
    }
  });
});

test('a peer is asked again and again, and forgotten when it stops answering', async () => {
  const stack = await Stack.start(under('gonzo', { askSeconds: 0.05, expirySeconds: 0.3 }));
  onTestFinished(() => stack.stop());
  const box = await postbox(nextPeerAddress(), stack.port('gonzo'));
  const answering = setInterval(() => box.send('GONZO_IM_THERE{alice}', stack.port('gonzo')), 20);
  await inLobby(stack, 'alice').finally(() => clearInterval(answering));
  expect(String(await box.next())).toBe('GONZO_WHOS_THERE{Partyline}');
  await emptied(stack);
});
