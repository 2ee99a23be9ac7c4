import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { Bus, LocalTransport } from '@partyline/bus';
import { FaultyTransport, seededRandom } from '@partyline/testkit';
import { expect, test } from 'vitest';
import { Tunnels } from './tunnels.ts';

test('a tunnel carries every byte once and in order over a bus that loses, repeats and delays', async () => {
  const faulty = new FaultyTransport();
  const random = seededRandom(124);
  const faults = ['lose', 'lose-reply', 'late-copy', 'delay'];
  faulty.fault = () => faults[Math.floor(random() * 10)];
  const bus = new Bus(faulty.wrap(Object.assign(new LocalTransport(), { local: false })), (error) =>
    expect.unreachable(String(error)),
  );
  const [near, far] = [0, 1].map(() => new Tunnels({ bus, every() {}, onStop() {} }));
  const openings = [];
  far.accept('echo', (tunnel, details) => {
    openings.push(details);
    tunnel.pipe(tunnel);
  });

  const sent = [1, 700_000, 3, 300_000].map((size) => randomBytes(size));
  const tunnel = near.openTo(far.newId(), 'echo', 'hello');
  const echoed = [];
  const closed = once(
    tunnel.on('data', (chunk) => echoed.push(chunk)),
    'close',
  );
  for (const chunk of sent) tunnel.write(chunk);
  tunnel.end();
  await closed;
  expect(Buffer.concat(echoed).equals(Buffer.concat(sent))).toBe(true);
  expect(openings).toEqual(['hello']);
});
