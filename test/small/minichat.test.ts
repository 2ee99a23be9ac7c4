import { utf8 } from '@partyline/edge-kit';
import { eventually, hex, Stack, seededRandom } from '@partyline/testkit';
import { afterAll, beforeAll, beforeEach, describe, expect, onTestFinished, test, vi } from 'vitest';
import { Codec } from '../../services/edge/minichat/codec.ts';
import { replyEndPoint } from '../../services/edge/minichat/end-points.ts';
import { retransmitPolicyFor, withFaults } from '../../services/edge/minichat/faults.ts';
import { Receiver, Sender } from '../../services/edge/minichat/reliability.ts';
import { ada, connectMinichat, endPoint, readServer } from '../clients/minichat.ts';
import { emptied, neighbour, postbox, under } from './talk.ts';

const EP = `01  01 00 00 00  20 00 00 00  4c 4f 57 45 52 5f 4c 41 59 45 52 2e 49 4e 45 54
            2e 55 44 50 2e 55 4e 49 2e 41 44 44 52 45 53 53`;
const HANDLER = `${EP} 7f 00 00 01 e2 e1`;
const ANA = '01 00 00 00 03 00 00 00 61 6e 61';
const HOLA = '01 00 00 00 04 00 00 00 68 6f 6c 61';
const LAST = 2_147_483_646;

describe('codec', () => {
  const codec = new Codec(utf8);
  const from = { address: '127.0.0.1', port: 58_081 };

  test.each([
    [
      { kind: 'init', welcomeTo: { ...from, port: 52_548 }, from, nick: 'ana' },
      `00 ${EP} 7f000001 cd44 ${HANDLER} ${ANA}`,
    ],
    [{ kind: 'welcome', accepted: true }, '01 01'],
    [{ kind: 'writer', from, seq: 0, nick: 'ana', text: 'hola' }, `02 ${HANDLER} 00 00 00 00 ${ANA} ${HOLA}`],
    [{ kind: 'server', from, seq: LAST, nick: 'ana', text: '' }, `03 ${HANDLER} fe ff ff 7f ${ANA} 01000000 00000000`],
    [{ kind: 'logout', from, seq: 1, nick: 'ana' }, `04 ${HANDLER} 01 00 00 00 ${ANA}`],
    [{ kind: 'ack', from, seq: 2 }, `05 ${HANDLER} 02 00 00 00`],
  ])('$kind', (message, digits) => {
    const bytes = hex(digits);
    expect(codec.decode(bytes)).toEqual(message);
    expect(codec.encode(message)).toEqual(bytes);
    for (let size = 0; size < bytes.length; size++)
      expect(() => codec.decode(bytes.subarray(0, size))).toThrow(/field/);
  });

  test('a string need not begin at index 1, and a null end point is refused', () => {
    expect(codec.decode(hex(`04 ${HANDLER} 00000000  05000000 07000000 616e61`)).nick).toBe('ana');
    expect(() => codec.decode(hex('05 00 02 00 00 00'))).toThrow('not a UDP end point');
  });

  test('an answer cannot be aimed at a third party', () => {
    const [claimed, source] = [
      { address: '192.0.2.1', port: 7 },
      { address: '192.0.2.2', port: 8 },
    ];
    expect(replyEndPoint(claimed, source)).toEqual({ address: '192.0.2.2', port: 7 });
    expect(replyEndPoint({ address: '127.0.1.1', port: 7 }, source).address).toBe('192.0.2.2');
    expect(replyEndPoint({ address: '127.0.1.1', port: 7 }, from).address).toBe('127.0.1.1');
  });
});

describe('reliability', () => {
  const classify = (receiver, ...seqs) => seqs.map((seq) => receiver.classify(seq)).join(' ');

  test('numbers wrap around', () => {
    expect(classify(new Receiver(0, LAST), 0, LAST - 1, LAST, 0, LAST, 1)).toBe('early repeat next next repeat next');
    const numbers = [];
    const sender = new Sender({ retransmitMs: 1000, retransmissions: 1 }, { transmit() {} }, LAST);
    for (let count = 0; count < 2; count++) sender.send((seq) => Buffer.alloc(numbers.push(seq)));
    sender.stop();
    expect(numbers).toEqual([LAST, 0]);
  });

  test('a client may count from 1, and a 0 that was only late is not lost', () => {
    expect(classify(new Receiver(3), 1, 1, 1, 2, 0, 0, 3)).toBe('early early next next next repeat next');
    expect(classify(new Receiver(3), 1, 1, 0, 1, 1)).toBe('early early next next repeat');
  });

  test('a message is sent again until it is acknowledged, or its repeats are spent', () => {
    vi.useFakeTimers();
    onTestFinished(() => vi.useRealTimers());
    const sent = [];
    const line = { transmit: (datagram) => sent.push(datagram[0]), gaveUp: () => sent.push('gave up') };
    const sender = new Sender({ retransmitMs: 500, retransmissions: 2 }, line);
    for (let count = 0; count < 2; count++) sender.send((seq) => Buffer.of(seq));
    vi.advanceTimersByTime(500);
    sender.acknowledged(0);
    vi.advanceTimersByTime(60_000);
    expect(sent).toEqual([0, 1, 0, 1, 1, 1, 'gave up']);
  });

  test("the specification's formulas", () => {
    expect(retransmitPolicyFor({ maxDelayMs: 0, lossPercent: 0 })).toEqual({ retransmitMs: 500, retransmissions: 10 });
    expect(retransmitPolicyFor({ maxDelayMs: 300, lossPercent: 30 })).toEqual({
      retransmitMs: 600,
      retransmissions: 19,
    });
  });

  test('faults drop their share and delay the rest within the range', () => {
    vi.useFakeTimers();
    onTestFinished(() => vi.useRealTimers());
    const [random, send] = [seededRandom(1), vi.fn()];
    for (let n = 0; n < 1000; n++) withFaults({ minDelayMs: 10, maxDelayMs: 20, lossPercent: 30 }, send, random);
    vi.advanceTimersByTime(9);
    expect(send).not.toHaveBeenCalled();
    vi.advanceTimersByTime(11);
    expect(send.mock.calls.length).toBeCloseTo(700, -2);
  });
});

describe('server', () => {
  let stack;
  beforeAll(async () => {
    stack = await Stack.start(under('minichat', { maxClients: 2, retransmitMs: 60_000 }));
  });
  beforeEach(() => emptied(stack));
  afterAll(() => stack.stop());

  /** Sends Init from a client that has three sockets, as the real clients do. */
  async function init(nick) {
    const [out, receive, handler] = [await postbox(), await postbox(), await postbox()];
    const own = endPoint(handler.port);
    const send = (datagram) => out.send(datagram, stack.port('minichat'));
    const sendInit = async () => {
      send(ada(0, endPoint(receive.port), own, nick));
      return (await receive.next()).toString('hex');
    };
    const client = {
      sendInit,
      welcome: await sendInit(),
      write: (seq, text) => send(ada(2, own, seq, nick, text)),
      logOut: (seq) => send(ada(4, own, seq, nick)),
      gets: async (type, ...fields) =>
        expect(await handler.next()).toEqual(ada(type, endPoint(stack.port('minichat')), ...fields)),
      next: async () => readServer(await handler.next()),
    };
    onTestFinished(async () => {
      const { body } = await stack.admin('GET', '/sessions?protocol=minichat');
      for (const { id } of body.items) await stack.admin('DELETE', `/sessions/${id}`);
    });
    return client;
  }

  test('a whole session', async () => {
    const [ana, bea, twin] = [await init('ana'), await init('bea'), await init('ANA')];
    expect(ana.welcome).toBe('0101');
    expect(await ana.sendInit()).toBe('0101');
    expect(twin.welcome).toBe('0100');
    await ana.gets(3, 0, 'server', 'bea joins the chat');

    bea.write(2, 'too early');
    bea.write(0, 'hola');
    await bea.gets(5, 0);
    bea.write(0, 'hola');
    await bea.gets(5, 0);
    bea.write(1, '');
    await bea.gets(5, 1);
    for (let repeat = 0; repeat < 2; repeat++) {
      bea.logOut(2);
      await bea.gets(5, 2);
    }
    bea.write(1, '');
    await bea.gets(5, 1);
    await ana.gets(3, 1, 'bea', 'hola');
    await ana.gets(3, 2, 'server', 'bea leaves the chat');
    expect((await init('server')).welcome).toBe('0100');
  });

  test('a Logout does not overtake a first message that was lost three times', async () => {
    const [ana, bea] = [await init('ana'), await init('bea')];
    await ana.gets(3, 0, 'server', 'bea joins the chat');
    for (let repeat = 0; repeat < 3; repeat++) bea.logOut(1);
    bea.write(0, 'adiós');
    await bea.gets(5, 0);
    bea.logOut(1);
    await bea.gets(5, 1);
    await ana.gets(3, 1, 'bea', 'adiós');
  });

  test('when the chat is full, the longest idle makes way', async () => {
    const [ana, bea] = [await init('ana'), await init('bea')];
    await ana.gets(3, 0, 'server', 'bea joins the chat');
    ana.write(0, '');
    await ana.gets(5, 0);
    expect((await init('cruz')).welcome).toBe('0101');
    await bea.gets(3, 0, 'server', 'bea banned for being idle too long');
    await ana.gets(3, 1, 'server', 'bea banned for being idle too long');
    await ana.gets(3, 2, 'server', 'cruz joins the chat');
  });

  test('a long text from a long name comes in parts that fit 1024 bytes and rejoin exactly', async () => {
    const other = await neighbour(stack, 'n'.repeat(200));
    const ana = await init('ana');
    const text = Array.from({ length: 400 }, (_, index) => `ñ${index}`).join(' ');
    await other.say(text);
    const parts = [];
    while (parts.join('').length < text.length) parts.push((await ana.next()).text);
    expect(parts.join('')).toBe(text);
    expect(Math.max(...parts.map((part) => Buffer.byteLength(part)))).toBe(956 - 200);
  });
});

test('with 30% loss, delay and reordering, 500 messages each way arrive once and in order', async () => {
  const faults = { lossPercent: 30, minDelayMs: 0, maxDelayMs: 3 };
  // The repeats must outlast a pause of the whole process on a busy machine.
  const stack = await Stack.start(under('minichat', { ...faults, retransmissions: 200, countFromOneAfter: 0 }));
  onTestFinished(() => stack.stop());
  const random = seededRandom(7);
  const network = (send) => random() >= 0.3 && setTimeout(send, 3 * random());
  const connect = (name) => connectMinichat(stack.port('minichat'), name, { retransmitMs: 6, network });
  const [ana, bea] = [await connect('ana'), await connect('bea')];
  const texts = Array.from({ length: 500 }, (_, index) => `mensaje ${index}`);
  for (const text of texts) for (const client of [ana, bea]) await client.say(text);

  const heard = (reader, { name }) => reader.heard.flatMap(({ from, text }) => (from === name ? text : []));
  await eventually(() => {
    expect(heard(ana, bea)).toHaveLength(500);
    expect(heard(bea, ana)).toHaveLength(500);
  }, 50_000);
  await bea.close();
  await eventually(() => expect(ana.heard.at(-1).text).toBe('bea leaves the chat'));
  expect(heard(ana, bea)).toEqual(texts);
  expect(heard(bea, ana)).toEqual(texts);

  // A client that acknowledges nothing is given up.
  const deaf = await postbox();
  await eventually(() => {
    if (deaf.unread.length > 0) return;
    deaf.send(ada(0, endPoint(deaf.port), endPoint(deaf.port), 'deaf'), stack.port('minichat'));
    throw new Error('No Welcome yet');
  });
  await ana.say('anyone?');
  await eventually(() => expect(ana.heard.at(-1).text).toBe('deaf leaves the chat'));
  await ana.close();
});
