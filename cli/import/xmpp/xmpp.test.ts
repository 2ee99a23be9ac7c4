// The captures are exports of test accounts, each with the password NAME-pass.

import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { accounts, roster } from '@partyline/model';
import { runPartyline, Stack, scratchDatabase, scratchFolder } from '@partyline/testkit';
import { expect, onTestFinished, test, vi } from 'vitest';
import { ImportReport } from '../report.ts';
import { readExport } from './export-file.ts';
import { xmppImporter } from './index.ts';

const capture = (path) => fileURLToPath(new URL(`captures/${path}`, import.meta.url));
const wrapped = (users) =>
  `<server-data xmlns='urn:xmpp:pie:0'>\n<host jid='localhost'>\n${users}</host></server-data>`;

function saved(content, path = join(scratchFolder(), 'export.xml')) {
  writeFileSync(path, content);
  return path;
}

async function server(settings) {
  const stack = await Stack.start(settings, { services: ['core', 'admin'] });
  onTestFinished(() => stack.stop());
  const { runtime } = stack;
  const signIn = (name, password = `${name}-pass`) =>
    runtime.bus.request(accounts.authenticate, { name, address: '127.0.0.1', proof: { scheme: 'password', password } });
  return {
    stack,
    signIn,
    async contactsOf(name) {
      const { contacts } = await runtime.bus.request(roster.read, { userId: (await signIn(name)).user.id });
      return Object.fromEntries(contacts.map((contact) => [contact.address.name ?? contact.address.outside, contact]));
    },
    async run(source, dryRun = false) {
      const log = vi.spyOn(console, 'log').mockImplementation(() => {});
      const report = new ImportReport();
      await xmppImporter.run({ runtime, source, dryRun, report });
      report.print(dryRun);
      const printed = log.mock.calls.join('\n');
      log.mockRestore();
      return printed;
    },
  };
}

test("Prosody's folder, through the command", async () => {
  const settings = { domain: 'example.org', data: scratchFolder(), databaseUrl: await scratchDatabase() };
  const command = runPartyline(['import', 'xmpp', capture('prosody-0.12')], settings);
  expect(await command.exited).toBe(0);
  expect(command.stdout).toEqual(expect.stringMatching(/accounts +2 +0 +0\s+contacts +4 /));
  expect(command.stdout).toContain('Serve with --xmpp-mechanisms SCRAM-SHA-1,PLAIN');

  const { contactsOf, signIn } = await server(settings);
  expect(await contactsOf('ann')).toMatchObject({
    bob: { state: 'both', label: 'Böb & co', groups: ['Friends', 'Work'] },
    dee: { state: 'none', listed: true },
    'far@example.net': { state: 'none', listed: true },
  });
  expect(await contactsOf('bob')).toMatchObject({ ann: { state: 'both' } });
  await expect(signIn('bob', 'ann-pass')).rejects.toMatchObject({ code: 'bad-credentials' });
});

test("ejabberd's files, in a dry run, for real, and once more", async () => {
  const { contactsOf, run } = await server();
  const source = capture('ejabberd-23.01/20261221-150650.xml');
  expect(await run(source, true)).toMatch(
    /example.org become users of localhost.*accounts +3 +0 +0\s+contacts +3 +0 +0/s,
  );
  expect(await run(source)).toMatch(/accounts +3 +0 +0\s+contacts +3 +0 +0/);
  const first = await contactsOf('ann');
  expect(first).toMatchObject({ bob: { state: 'to' }, cy: { state: 'none+in', listed: false } });
  expect(await contactsOf('bob')).toMatchObject({ ann: { state: 'from' } });
  expect(await contactsOf('cy')).toMatchObject({ ann: { state: 'none+out' } });
  expect(await run(capture('ejabberd-23.01'))).toMatch(/accounts +0 +3 +0\s+contacts +0 +3 +0/);
  expect(await contactsOf('ann')).toEqual(first);
});

test('a namesake gains nothing, a claim to see someone is not believed, and what is left out is named', async () => {
  const { stack, contactsOf, run } = await server();
  await stack.createAccount('bob', { password: 'bob-pass' });
  const item = (jid, subscription) => `<item jid='${jid}' subscription='${subscription}'/>`;
  const user = (name, items) =>
    `<user name='${name}' password='${name}-pass'><query xmlns='jabber:iq:roster'>${items}</query></user>\n`;
  const printed = await run(
    saved(
      wrapped(
        user('ann', item('bob@localhost', 'both') + item('cy@localhost', 'to') + item('@', 'none')) +
          user('bob', item('ann@localhost', 'both')) +
          user('cy', '') +
          `<user name='dee'><vCard xmlns='vcard-temp'/></user>`,
      ),
    ),
  );
  expect(await contactsOf('ann')).toMatchObject({ bob: { state: 'none' }, cy: { state: 'none' } });
  expect(await contactsOf('bob')).toEqual({});
  expect(printed).toMatch(/bob \(.*line 4\): someone else has that name/);
  expect(printed).toMatch(/dee \(.*line 6\): it has neither a password nor keys/);
  expect(printed).toMatch(/contact @ \(.*line 3\): that is not an address/);
  expect(printed).toContain("Left out <vcard xmlns='vcard-temp'>");

  expect((await stack.admin('GET', '/accounts/ann')).body.id).toBe('8cf727c5-ef88-8e5f-809a-f9b8e497b8a2');
  expect(await run(saved(wrapped("<user name='ann'/>")))).toMatch(/ann \(.*\): it has neither a password nor keys/);
});

test('a file gives the same users however it was saved', () => {
  const text = readFileSync(capture('prosody-0.12/ann@example.org.xml'), 'utf8');
  const path = saved(text);
  const clean = readExport(path);
  const variants = [
    `\ufeff${text}\r\n`,
    Buffer.from(`\ufeff<?xml version='1.0' encoding='UTF-16'?>${text}`, 'utf16le'),
    Buffer.from(`\ufeff${text}`, 'utf16le').swap16(),
    text.replace("host jid='example.org'", "HOST JID='Example.ORG'").replace('</host>', '</HOST>'),
  ];
  for (const variant of variants) expect(readExport(saved(variant, path))).toEqual(clean);
});

test.for([
  [wrapped('<user name=ann/>'), 'line 3: unquoted attribute value'],
  [wrapped('<user>'), 'line 3: unexpected close tag'],
  [Buffer.from(wrapped("<user name='é'/>"), 'latin1'), 'line 3 is not UTF-8'],
  [wrapped("<include xmlns='http://www.w3.org/2001/XInclude' href='../other.xml'/>"), 'is outside'],
  ['<html/>', 'not an export in the format of XEP-0227'],
  ['', 'line 1: document must contain a root element'],
])('a bad file is refused with its line and the cause: %#', ([content, cause]) => {
  expect(() => readExport(saved(content))).toThrow(cause);
});
