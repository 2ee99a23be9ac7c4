// What is stored, after the operator has changed something that it depends on.

import { MIGRATED, PASSWORD, preparedFolder, scratchDatabase } from '@partyline/testkit';
import { expect, test } from 'vitest';
import { tryPassword } from '../clients/logins.ts';
import { RawXmpp, STREAM_HEADER } from '../clients/xmpp-raw.ts';
import { serve } from './server.ts';

const newHome = async () => ({ data: preparedFolder(), databaseUrl: await scratchDatabase(MIGRATED) });

test('with another secret, start-up says what to do, and a login with the password mends the account', async () => {
  const home = await newHome();
  const before = await serve(home);
  await before.createAccount('ann');
  await before.admin('POST', '/rooms', { name: 'attic', password: 'x' });
  expect(before.child.stdout).not.toContain('is not the one');
  await before.child.stop();

  const server = await serve({ ...home, secret: 'another' });
  expect(server.child.stdout).toMatch(/The secret in PARTYLINE_SECRET is not the one.*SIP and OSCAR refuse/);
  expect(server.child.stdout).toMatch(/a new one, beginning with attic/);
  expect(await tryPassword('oscar', server, 'ann', PASSWORD)).toBe(false);
  expect(await tryPassword('hotline', server, 'ann', PASSWORD)).toBe(true);
  for (const protocol of ['oscar', 'sip'])
    expect(await tryPassword(protocol, server, 'ann', PASSWORD), protocol).toBe(true);
});

test('with another domain, waiting messages, the archive and bookmarks follow, and what people wrote does not', async () => {
  const home = await newHome();
  const before = await serve(home);
  await before.createAccount('bob');
  const ann = await RawXmpp.signUp(before, 'ann');
  const text = 'Mail ann@localhost today';
  ann.send(`<message to='bob@localhost' type='chat'><body>${text}</body></message>`);
  const storage = (content = '') =>
    `<query xmlns='jabber:iq:private'><storage xmlns='storage:bookmarks'>${content}</storage></query>`;
  await ann.iq('set', storage("<conference jid='lobby@conference.localhost' name='Lobby'/>"));
  await before.child.stop();

  const server = await serve({ ...home, domain: 'chat.example', 'xmpp.requireTls': false });
  expect(server.child.stdout).toContain('The domain was localhost, and is now chat.example');
  const logIn = async (name) => {
    const client = await RawXmpp.connect(server);
    const header = STREAM_HEADER.replace('localhost', 'chat.example');
    await client.open(header);
    await client.authenticate(name);
    await client.open(header);
    await client.bind('test');
    client.send('<presence/>');
    return client;
  };
  const waiting = await (await logIn('bob')).next('message', { type: 'chat' });
  expect(waiting.attrs).toMatchObject({ from: 'ann@chat.example/test', to: 'bob@chat.example' });
  expect(waiting.find('body').text).toBe(text);

  const again = await logIn('ann');
  expect((await again.iq('get', storage())).find('conference').attrs.jid).toBe('lobby@conference.chat.example');
  await again.iq('set', "<query xmlns='urn:xmpp:mam:2'/>");
  expect((await again.next((tag) => tag.find('forwarded'))).find('message').attrs.to).toBe('bob@chat.example');
});
