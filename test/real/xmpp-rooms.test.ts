import { fileURLToPath } from 'node:url';
import { Child, deployments, PASSWORD, uniqueName } from '@partyline/testkit';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';

describe.each(deployments)('$where', ({ start }) => {
  let deployment;
  beforeAll(async () => {
    deployment = await start();
  });
  afterAll(() => deployment.stop());

  /** In the cluster, the script's two users are on different edge processes. */
  async function run(script, context) {
    const names = [uniqueName('ann'), uniqueName('bob')];
    for (const name of names) await deployment.createAccount(name);
    const users = names.flatMap((name, replica) => [name, String(deployment.port('xmpp', replica))]);
    const path = fileURLToPath(new URL(`clients/${script}`, import.meta.url));
    const child = new Child('/usr/bin/python3', [path, PASSWORD, ...users]);
    context.onTestFinished(() => child.stop());
    expect(await child.exited, child.stderr).toBe(0);
    // slixmpp prints lines of its own.
    const report = child.stdout.trimEnd().split('\n').at(-1);
    return { seen: JSON.parse(report), bob: `${names[1]}@localhost` };
  }

  test('slixmpp uses a closed room, the archives and PEP', async (context) => {
    const { seen, bob } = await run('slixmpp-rooms.py', context);
    expect(seen).toEqual({
      invitation: 'Come',
      subject: 'Roses',
      history: ['two', 'three'],
      roomArchive: ['one', 'two', 'three'],
      members: [bob],
      admins: [bob],
      banned: [110, 301],
      archive: ['four', 'five', 'six'],
      nick: 'Annie',
      avatar: 'picture',
    });
  });

  test('aioxmpp uses a moderated room, the archives and bookmarks', async (context) => {
    expect((await run('aioxmpp-rooms.py', context)).seen).toEqual({
      roles: ['visitor', 'participant'],
      nicks: ['Bob', 'Robert'],
      roomArchive: ['hello'],
      kick: ['KICKED', 'Hush'],
      archive: ['psst'],
      bookmarks: ['aioxmpp@conference.localhost'],
    });
  });
});
