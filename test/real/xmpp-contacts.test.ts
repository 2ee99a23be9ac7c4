import { fileURLToPath } from 'node:url';
import { Child, deployments, PASSWORD, uniqueName } from '@partyline/testkit';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';

describe.each(deployments)('$where', ({ start }) => {
  let server;
  beforeAll(async () => {
    server = await start();
  });
  afterAll(() => server.stop());

  test.for(['slixmpp', 'aioxmpp'])('%s does contacts, presence, chat and blocking', async (library, context) => {
    const names = [uniqueName('ann'), uniqueName('bob')];
    for (const name of names) await server.createAccount(name);
    const script = fileURLToPath(new URL(`clients/${library}-contacts.py`, import.meta.url));
    const users = names.flatMap((name, replica) => [name, String(server.port('xmpp', replica))]);
    const child = new Child('/usr/bin/python3', [script, PASSWORD, ...users]);
    context.onTestFinished(() => child.stop());

    expect(await child.exited, child.stderr).toBe(0);
    expect(JSON.parse(child.stdout)).toEqual({
      contact: ['Bob', ['Friends'], 'both'],
      status: 'at lunch',
      chat: 'café & <b>',
      carbon: 'café & <b>',
      receipt: true,
      ping: 'result',
      blocked: 'service-unavailable',
    });
  });
});
