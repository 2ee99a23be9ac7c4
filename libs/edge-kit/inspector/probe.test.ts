import { wire } from '@partyline/model';
import { Runtime } from '@partyline/runtime';
import { eventually } from '@partyline/testkit';
import { pino } from 'pino';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { noSecrets } from './inspection.ts';
import { Probe, ProtocolTraffic } from './probe.ts';
import { Watches } from './watches.ts';

const FRAME = Buffer.from('PASS hunter2');
let runtime;
let traffic;
let records;

beforeEach(async () => {
  runtime = await Runtime.start({ data: '.' }, { log: pino({ level: 'silent' }) });
  traffic = new ProtocolTraffic('test', runtime.metrics, new Watches(runtime));
  records = [];
  runtime.bus.subscribe(wire.records('w'), (batch) => records.push(...batch));
});
afterEach(() => runtime.stop());

const probeWith = (inspection) => new Probe(traffic, { address: '127.0.0.1', port: 1 }, inspection);

async function watchFor(forMs) {
  runtime.bus.publish(wire.watches, { id: 'w', filter: {}, forMs });
  await eventually(() => expect(traffic.watches.any).toBe(forMs > 0));
}

test('while nobody watches, frames are counted and nothing is decoded or sent', async () => {
  const inspection = { received: vi.fn(), sent: vi.fn() };
  const probe = probeWith(inspection);
  await watchFor(60_000);
  await watchFor(0);
  const published = runtime.bus.counts.published;
  probe.arrived(FRAME);
  probe.decoded({}, 0);
  probe.sent(FRAME);
  probe.closed();
  expect(traffic.framesIn.value).toBe(1);
  expect(traffic.bytesIn.value).toBe(12);
  expect(traffic.framesOut.value).toBe(1);
  expect(traffic.bytesOut.value).toBe(12);
  expect(inspection.received).not.toHaveBeenCalled();
  expect(inspection.sent).not.toHaveBeenCalled();
  expect(runtime.bus.counts.published).toBe(published);
});

test.each([
  ['a port without an inspection', undefined, {}, 0],
  ['an inspection that throws', { received: () => JSON.parse('') }, {}, 0],
  ['a secret that is not in the bytes', { received: (_, hide) => hide(Buffer.from('other')) }, {}, 0],
  ['a secret that is there twice', { received: (_, hide) => hide(Buffer.from('S')) }, {}, 0],
  ['a decoder that cannot tell where its frame ends', { received: () => 'fine' }, {}, undefined],
  ['a field that its edge has overlooked', noSecrets, { login: [{ passwordHash: 'hunter2' }] }, 0],
])('no bytes are shown for %s', async (_, inspection, frame, unread) => {
  await watchFor(60_000);
  const probe = probeWith(inspection);
  probe.arrived(FRAME);
  probe.decoded(frame, unread);
  await eventually(() => expect(records).toMatchObject([{ kind: 'received', size: 12 }]));
  expect(records[0]).not.toHaveProperty('hex');
  expect(JSON.stringify(records)).not.toContain('hunter2');
});

test('a frame that was decoded between two watches is not shown with the next one', async () => {
  const probe = probeWith({ received: () => 'harmless' });
  await watchFor(60_000);
  probe.arrived(Buffer.concat([FRAME, Buffer.from('LIST')]));
  await watchFor(0);
  probe.decoded({}, 4);
  await watchFor(60_000);
  probe.decoded({}, 0);
  await eventually(() => expect(records).toHaveLength(1));
  expect(records[0].hex).not.toContain(FRAME.toString('hex'));
});

test('a flood is cut short, and says by how much', async () => {
  await watchFor(60_000);
  const probe = probeWith(noSecrets);
  for (let count = 0; count < 1000; count++) probe.sent('x');
  await eventually(() => expect(records).toHaveLength(201));
  expect(records.at(-1)).toEqual({ skipped: 800 });
});
