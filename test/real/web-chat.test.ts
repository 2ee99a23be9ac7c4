// The web chat in Chromium, served by the built program. SCREENSHOTS names a folder to save pictures in.

import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import { Deployment, eventually, PASSWORD, scratchDatabase, scratchFolder, spawnServer } from '@partyline/testkit';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { linechat } from '../clients/linechat.ts';
import { escapeXml, RawXmpp } from '../clients/xmpp-raw.ts';
import { launchChromium, openPage } from './clients/chromium.ts';

const LOBBY = 'lobby@conference.localhost';
const PHONE = { viewport: { width: 360, height: 700 }, hasTouch: true, isMobile: true };
const HOSTILE = '<img src=x onerror=alert(1)>';

let browser;
let server;
let deployment;
beforeAll(async () => {
  const settings = { data: scratchFolder(), databaseUrl: await scratchDatabase() };
  [browser, server] = await Promise.all([
    launchChromium(),
    spawnServer(['core', 'xmpp', 'linechat', 'admin'], settings),
  ]);
  deployment = new Deployment([server.ports], server.ports.admin);
});
afterAll(() => Promise.all([browser.close(), server.child.stop()]));

async function visit(options = {}, port = deployment.port('xmpp-web')) {
  const { page, problems } = await openPage(browser, `http://localhost:${port}/`, {
    viewport: { width: 1100, height: 700 },
    ...options,
  });
  onTestFinished(async () => {
    await page.close();
    expect(problems).toEqual([]);
  });
  const user = {
    page,
    sees: (text, where = '#log') => page.locator(where).getByText(text).first().waitFor(),
    async enter(name?, way?, password = PASSWORD) {
      if (way) await page.getByText(way, { exact: true }).click();
      if (name) await page.getByLabel('Your name').fill(name);
      if (way) await page.getByLabel('Password').fill(password);
      await page.getByRole('button', { name: 'Enter the lobby' }).click();
    },
    async say(text) {
      await page.locator('#send:enabled').waitFor();
      await page.getByRole('textbox', { name: 'Message' }).fill(text);
      await page.keyboard.press('Enter');
    },
    async picture(name) {
      expect(await page.evaluate('document.documentElement.scrollWidth <= innerWidth')).toBe(true);
      if (process.env.SCREENSHOTS) await page.screenshot({ path: join(process.env.SCREENSHOTS, `chat-${name}.png`) });
    },
  };
  return user;
}

test('one click leads to the lobby, where a newcomer talks with other protocols', async () => {
  const grace = await linechat.connect(deployment, 'Grace', 0);
  await deployment.createAccount('Linus', { role: 'operator' });
  const linus = await RawXmpp.logIn(deployment, 'Linus', { resource: 'gajim.x7' });
  await linus.join(LOBBY, 'Linus');
  linus.send(`<message to='${LOBBY}' type='groupchat'><subject>Retro night is on Friday</subject></message>`);
  await linus.sync();
  await grace.say('Good evening from netcat.');
  await grace.say('The list of clients is at https://example.org/clients.');
  await linus.next((tag) => tag.find('body')?.text.includes('example.org'));

  const ann = await visit();
  await ann.page.locator('#door').waitFor();
  const name = await ann.page.getByLabel('Your name').inputValue();
  await ann.picture('door');
  await ann.enter();
  await ann.sees('Good evening from netcat.');
  await ann.sees('Retro night is on Friday', '#topic');
  expect(await ann.page.locator('#log a').getAttribute('href')).toBe('https://example.org/clients');
  await ann.say('Hello! One click, and here I am.');
  await eventually(() =>
    expect(grace.heard).toContainEqual({ kind: 'room', from: name, text: 'Hello! One click, and here I am.' }),
  );
  linus.send(`<message to='${LOBBY}' type='groupchat'><body>/me waves from Gajim</body></message>`);
  await ann.sees('Linus waves from Gajim');

  await grace.tell(name, 'Psst, welcome.');
  await ann.sees('1', '#directs');
  await ann.picture('light');
  await ann.page.emulateMedia({ colorScheme: 'dark' });
  await ann.picture('dark');
  await ann.page.locator('#directs').getByText('Grace').click();
  await ann.sees('Psst, welcome.');
  await ann.say('Thank you');
  await eventually(() => expect(grace.heard).toContainEqual({ kind: 'direct', from: name, text: 'Thank you' }));
  await grace.close();
  await linus.next('presence', { from: `${LOBBY}/Grace`, type: 'unavailable' });
  await ann.page.locator('#rooms').getByText('lobby').click();
  await ann.sees('Grace left');
  linus.close();
});

test('on a phone, names, topics and messages with HTML in them stay text, and long ones fit', async () => {
  const [mallory, ann] = [await visit(), await visit({ ...PHONE, colorScheme: 'dark' })];
  await ann.page.locator('#door').waitFor();
  await ann.picture('phone-door');
  await Promise.all([ann.enter('Ann Lee'), mallory.enter(HOSTILE)]);
  const texts = ['<script>alert(1)</script> & "quotes"', 'javascript:alert(1)', 'W'.repeat(200)];
  await ann.page.locator('#send:enabled').waitFor();
  for (const text of texts) await mallory.say(text);
  for (const text of [HOSTILE, ...texts]) await ann.sees(text);

  await deployment.createAccount('owner');
  const owner = await RawXmpp.logIn(deployment, 'owner');
  const form = `<x xmlns='jabber:x:data' type='submit'><field var='muc#roomconfig_roomname'><value>${escapeXml(HOSTILE)}</value></field></x>`;
  await owner.join('den@conference.localhost', 'owner');
  await owner.iq(
    'set',
    `<query xmlns='http://jabber.org/protocol/muc#owner'>${form}</query>`,
    'den@conference.localhost',
  );
  owner.send(
    `<message to='den@conference.localhost' type='groupchat'><subject>${escapeXml(HOSTILE)}</subject></message>`,
  );
  await owner.sync();
  await ann.picture('phone');
  await ann.page.evaluate("dispatchEvent(new Event('focus'))");
  await ann.page.getByRole('button', { name: 'Conversations and people' }).click();
  await ann.sees(HOSTILE, '#people');
  await ann.sees(HOSTILE, '#rooms');
  await ann.picture('phone-menu');
  await ann.page.locator('#rooms').getByText(HOSTILE).click();
  await ann.sees(HOSTILE, '#topic');
  expect(await ann.page.locator('img[src=x], body script, a[href^=javascript]').count()).toBe(0);
  owner.close();
});

test('an account is made and used, and each refusal is shown', async () => {
  const [carol, other] = [await visit(), await visit()];
  await carol.enter('Carol', 'New account');
  await carol.sees('Carol', '#people');
  await other.enter('carol');
  await other.sees('The name carol is taken', '#refusal');
  await other.enter('Carol', 'Sign in', 'wrong');
  await other.sees('Wrong name or password', '#refusal');
  await other.picture('refused');
  await other.enter('Carol', 'Sign in');
  await other.say('x'.repeat(70_000));
  await other.sees('Not sent:');
  await deployment.admin('POST', '/bans', { name: 'Carol', reason: 'Shouting' });
  await carol.sees('Shouting', '#refusal');
});

test('after a broken connection it comes back by itself, with what was missed and nothing twice', async () => {
  const sockets = [];
  const proxy = createServer((socket) => {
    const onward = connect(deployment.port('xmpp-web'), '127.0.0.1');
    for (const each of [socket, onward]) sockets.push(each.on('error', () => {}));
    socket.pipe(onward).pipe(socket);
  });
  await new Promise((resolve) => proxy.listen(0, '127.0.0.1', resolve));
  onTestFinished(() => void proxy.close());
  const [dave, erin] = [await visit({}, proxy.address().port), await linechat.connect(deployment, 'Erin', 0)];
  await dave.enter('Dave');
  await dave.say('before the break');
  await dave.sees('before the break');
  for (const socket of sockets) socket.destroy();
  await erin.say('during the break');
  await dave.sees('during the break');
  await dave.say('after the break');
  await dave.sees('after the break');
  expect(await dave.page.getByText('before the break').count()).toBe(1);
  await erin.close();
});
