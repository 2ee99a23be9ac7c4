import { randomUUID } from 'node:crypto';
import { Lane } from '@partyline/bus';
import { leases, presence } from '@partyline/model';
import { eventually, Stack } from '@partyline/testkit';
import { expect, onTestFinished, test } from 'vitest';

test('within one batch, each session keeps its order and a resource goes to its last taker', async () => {
  const stack = await Stack.start({ 'presence.leaseSeconds': 600 }, { services: ['core'] });
  onTestFinished(() => stack.stop());
  const { bus } = stack.runtime;
  const [leaseId, first, second, brief] = Array.from({ length: 4 }, () => randomUUID());
  await bus.request(leases.take, { leaseId, holder: 'test' });
  const user = { id: randomUUID(), name: 'ann', role: 'member' };
  const events = [];
  bus.subscribe(presence.changes(user.id), (event) => events.push(event));

  const lane = new Lane(bus, presence.sessions);
  const common = { leaseId, user, protocol: 'model', address: '::1', status: null, needsApproval: false };
  const open = (id, resource) => lane.send('open', { ...common, id, resource });
  const show = (sessionId, text) => lane.send('update', { sessionId, user, status: { availability: 'away', text } });
  await Promise.all([
    open(first, 'desk'),
    open(brief, null),
    show(first, 'one'),
    show(brief, 'NULL'),
    lane.send('close', { sessionId: brief }),
    open(second, 'desk'),
    show(second, 'two'),
    show(second, '{"three"}'),
  ]);

  const story = (id) =>
    events.flatMap(({ change, session }) => (session.id === id ? `${change} ${session.status?.text ?? '-'}` : []));
  await eventually(() => expect(story(second)).toEqual(['opened -', 'updated two', 'updated {"three"}']));
  expect(story(first)).toEqual(['opened -', 'updated one', 'closed one']);
  expect(story(brief)).toEqual(['opened -', 'updated NULL', 'closed NULL']);
  expect((await bus.request(presence.list, {})).items).toMatchObject([{ id: second, version: 3 }]);
  const { evictions } = await bus.request(leases.renew, { leaseId });
  expect(evictions).toMatchObject([{ sessionId: first, reason: { code: 'conflict' } }]);
});
