import { randomUUID } from 'node:crypto';
import { Lane } from '@partyline/bus';
import { inbox } from '@partyline/model';
import { ModelEdge, Stack, uniqueName } from '@partyline/testkit';
import fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';

const anyText = fc.string({ unit: fc.constantFrom('a', 'é', '😀', '"', '\\', '{', ',', '\n', '\0', '\ud800') });
const optional = (arbitrary) => fc.option(arbitrary, { nil: undefined });

test('whatever a message holds is read back from its row unchanged', async () => {
  const stack = await Stack.start({}, { services: ['core'] });
  onTestFinished(() => stack.stop());
  const { bus } = stack.runtime;
  const { user } = (await (await ModelEdge.start(stack.runtime)).guest(uniqueName('bob'))).session;
  const lane = new Lane(bus, inbox.commands);

  const messages = fc.record(
    {
      id: fc.oneof(
        fc.uuid(),
        fc.uuid().map((id) => id.toUpperCase()),
        anyText,
      ),
      from: fc
        .constantFrom({ role: 'member' }, { role: 'operator' }, { role: 'guest' }, { role: 'guest', kind: 'remote' })
        .map((more) => ({ id: randomUUID(), name: 'Änn', ...more })),
      text: fc.constantFrom('NULL', '{"a",b}', 'line\nline \\ 😀'),
      native: optional(fc.dictionary(fc.constantFrom('xmpp', 'oscar', ''), anyText, { noNullPrototype: true })),
      reference: optional(anyText),
      subjects: optional(fc.array(fc.record({ text: anyText }, { noNullPrototype: true }))),
      automatic: optional(fc.constant(true)),
    },
    { noNullPrototype: true },
  );
  await fc.assert(
    fc.asyncProperty(messages, fc.option(fc.uuid()), async (message, sessionId) => {
      const { receivedSeq: seq } = await lane.send('send', { message, to: user, sessionId });
      const { entries } = await bus.request(inbox.log, { userId: user.id, after: seq - 1 });
      const to = { id: user.id, name: user.name, role: 'guest' };
      expect(entries).toEqual([
        { seq, direction: 'received', to, sessionId, message: { ...message, at: expect.any(Number) } },
      ]);
    }),
  );
});
