import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Deployment, scratchFolder, spawnServer } from '@partyline/testkit';
import { expect, onTestFinished, test } from 'vitest';
import { linechat } from './clients/linechat.ts';
import { RawXmpp } from './clients/xmpp-raw.ts';

async function serve(data) {
  const { child, ports } = await spawnServer([], { data });
  onTestFinished(() => child.stop());
  return { child, deployment: new Deployment([ports], ports.admin) };
}

test('after kill -9, of the server and then of its database too, nothing acknowledged is missing', async () => {
  const data = scratchFolder();
  const postmaster = () => Number.parseInt(readFileSync(join(data, 'postgres', 'postmaster.pid'), 'utf8'), 10);
  const rounds = ['the server', 'the server and its database'];

  let { child, deployment } = await serve(data);
  await deployment.createAccount('bob');
  for (const victims of rounds) {
    // The name is the same each time, since the dead process's guests must be gone at once.
    const ann = await linechat.connect(deployment, 'ann', 0);
    await ann.say(`public, before ${victims}`);
    await ann.tell('bob', `private, before ${victims}`);
    // Answers come in order, so this one shows that both messages were stored.
    expect(await ann.people()).toEqual(['ann']);

    await child.stop('SIGKILL');
    if (victims.endsWith('database')) process.kill(postmaster(), 'SIGKILL');
    ({ child, deployment } = await serve(data));
  }

  expect((await deployment.admin('GET', '/sessions')).body.items).toEqual([]);
  const { items } = (await deployment.admin('GET', '/rooms/lobby/messages')).body;
  expect(items.map(({ from, text }) => [from, text])).toEqual(rounds.map((what) => ['ann', `public, before ${what}`]));

  const bob = await RawXmpp.logIn(deployment, 'bob');
  for (const what of rounds) {
    const message = await bob.next('message');
    expect(message.attrs.from).toMatch(/^ann@localhost/);
    expect(message.find('body').text).toEqual(`private, before ${what}`);
  }
});
