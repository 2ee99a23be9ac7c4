// One contract, for both transports.

import { operation, Refusal, topic } from '@partyline/model';
import { eventually, NatsServer, uniqueName } from '@partyline/testkit';
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { Bus, fitPayload, LocalTransport, MAX_PAYLOAD_BYTES, NatsTransport } from './index.ts';

let nats;
beforeAll(async () => {
  nats = await NatsServer.start();
});
afterAll(() => nats.stop());

async function overNats(bugs = []) {
  const bus = new Bus(await NatsTransport.connect(nats.url), (error) => bugs.push(error));
  onTestFinished(() => bus.close());
  return bus;
}

const transports = {
  async 'in process'(bugs) {
    const bus = new Bus(new LocalTransport(), (error) => bugs.push(error));
    return [bus, bus];
  },
  NATS: (bugs) => Promise.all([overNats(bugs), overNats(bugs)]),
};

describe.each(Object.entries(transports))('%s', (_name, connect) => {
  async function setUp() {
    const bugs = [];
    const [client, service] = await connect(bugs);
    const serve = async (handle) => {
      const op = operation(uniqueName('op'));
      service.serve(op, handle);
      await service.flush();
      return op;
    };
    const listen = async (events) => {
      const heard = [];
      const stop = client.subscribe(events, (event) => heard.push(event));
      await client.flush();
      return { heard, stop };
    };
    return { client, service, bugs, serve, listen, events: topic(uniqueName('events')) };
  }

  test('a request gets its reply, as a copy', async () => {
    const { client, serve } = await setUp();
    const request = { text: 'żółć \0 \ud800' };
    const reply = await client.request(await serve(async (received) => received), request);
    expect(reply).toEqual(request);
    expect(reply).not.toBe(request);
  });

  test('a refusal keeps its code and words', async () => {
    const { client, serve, bugs } = await setUp();
    const op = await serve(() => Promise.reject(new Refusal('conflict', 'Taken')));
    await expect(client.request(op, null)).rejects.toMatchObject({ code: 'conflict', message: 'Taken' });
    expect(bugs).toEqual([]);
  });

  test('a bug is reported where it happened, and the caller learns nothing of it', async () => {
    const { client, serve, bugs } = await setUp();
    const op = await serve(() => Promise.reject(new Error('password=hunter2')));
    await expect(client.request(op, null)).rejects.toMatchObject({
      code: 'internal',
      message: expect.not.stringContaining('hunter2'),
    });
    expect(bugs).toHaveLength(1);
  });

  test('a missing or silent service is unavailable', async () => {
    const { client, serve } = await setUp();
    const silent = await serve(() => new Promise(() => {}));
    for (const op of [operation('nobody'), silent]) {
      await expect(client.request(op, null, { patienceMs: 0, timeoutMs: 20 })).rejects.toMatchObject({
        code: 'unavailable',
      });
    }
  });

  test('a request waits for a service that is starting', async () => {
    const { client, service } = await setUp();
    const op = operation(uniqueName('late'));
    const reply = client.request(op, null);
    await client.flush();
    service.serve(op, async () => 'here');
    expect(await reply).toBe('here');
  });

  test('each request goes to one replica', async () => {
    const { client, service } = await setUp();
    const op = operation(uniqueName('replicated'));
    const handle = vi.fn(async () => null);
    service.serve(op, handle);
    service.serve(op, (request) => handle(request));
    await service.flush();
    await Promise.all(Array.from({ length: 20 }, () => client.request(op, null)));
    await service.flush();
    expect(handle).toHaveBeenCalledTimes(20);
  });

  test('events reach every subscriber in order, later than the call, until it unsubscribes', async () => {
    const { service, listen, events } = await setUp();
    const [first, second] = [await listen(events), await listen(events)];
    for (const event of [1, 2, 3]) service.publish(events, event);
    expect(first.heard).toEqual([]);
    await eventually(() => expect(first.heard).toEqual([1, 2, 3]));
    first.stop();
    service.publish(events, 4);
    await eventually(() => expect(second.heard).toEqual([1, 2, 3, 4]));
    expect(first.heard).toEqual([1, 2, 3]);
  });

  test('a subscriber that throws costs the others nothing', async () => {
    const { client, service, listen, events, bugs } = await setUp();
    client.subscribe(events, () => expect.unreachable());
    const { heard } = await listen(events);
    service.publish(events, 'a');
    service.publish(events, 'b');
    await eventually(() => {
      expect(heard).toEqual(['a', 'b']);
      expect(bugs.length).toBe(2);
    });
  });

  test('1 MiB passes, and one byte more is refused in every direction', async () => {
    const { client, service, serve, listen, events } = await setUp();
    const { heard } = await listen(events);
    const fits = 'é'.repeat(MAX_PAYLOAD_BYTES / 2 - 1);
    service.publish(events, fits);
    await eventually(() => expect(heard.map((text) => text.length)).toEqual([fits.length]));
    expect(() => service.publish(events, `${fits}x`)).toThrow('too large');
    await expect(client.request(await serve(async () => null), `${fits}x`)).rejects.toMatchObject({
      code: 'too-large',
    });
    await expect(client.request(await serve(async () => fits), null)).rejects.toMatchObject({ code: 'too-large' });
  });

  test('a long list is published in pieces', async () => {
    const { service, listen, events } = await setUp();
    const { heard } = await listen(events);
    service.publishList(
      events,
      [...'abcde'].map((letter) => letter.repeat(400_000)),
    );
    await eventually(() => expect(heard.flat().map(([letter]) => letter)).toEqual([...'abcde']));
  });
});

test('after NATS restarts, services answer again and listeners are told', async () => {
  const bus = await overNats();
  const op = operation('survivor');
  const reconnected = vi.fn();
  bus.serve(op, async () => 'still here');
  bus.onReconnect(reconnected);
  await nats.stop();
  await nats.resume();
  await eventually(() => expect(reconnected).toHaveBeenCalled());
  expect(await bus.request(op, null)).toBe('still here');
});

test('fitPayload keeps the start that fits, and at least one item', () => {
  expect(fitPayload(Array(5).fill('x'.repeat(300_000)))).toHaveLength(3);
  expect(fitPayload(Array(2).fill('x'.repeat(1_040_000)))).toHaveLength(1);
});
