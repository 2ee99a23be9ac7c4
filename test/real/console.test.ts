import { readFileSync } from 'node:fs';
import { ADMIN_TOKEN, eventually, Stack, Wire } from '@partyline/testkit';
import { afterAll, afterEach, beforeAll, expect, test } from 'vitest';
import { linechat } from '../clients/linechat.ts';
import { launchChromium, openPage } from './clients/chromium.ts';

/** This markup has no spaces or slashes, so that it can name a file, or a user on any protocol. */
const MARKUP = '<blink>"\'&amp;';
const SCRIPT = '<blink><img src=x onerror=alert(1)></blink>';
const LONG = 'w'.repeat(200);

let stack;
let browser;
let opened = [];

beforeAll(async () => {
  [stack, browser] = await Promise.all([Stack.start(), launchChromium()]);
});
afterAll(async () => {
  await browser.close();
  await stack.stop();
});
afterEach(async () => {
  const pages = opened;
  opened = [];
  for (const { page } of pages) await page.context().close();
  expect(pages.flatMap(({ problems }) => problems)).toEqual([]);
});

async function open(path, options) {
  opened.push(await openPage(browser, `http://127.0.0.1:${stack.port('admin')}${path}`, options));
  return opened.at(-1).page;
}

async function type(page, ...parts) {
  for (const part of parts)
    await (/^(Tab|Enter|Space|Escape)$/.test(part) ? page.keyboard.press(part) : page.keyboard.type(part));
}

async function signIn(route, { token = ADMIN_TOKEN, ...options } = {}) {
  const page = await open(`/#${route}`, options);
  await page.getByLabel('Token').fill(token);
  await type(page, 'Enter');
  await page.locator('aside ~ main h1').waitFor();
  return page;
}

const see = (page, text) => page.locator('main').getByText(text).first().waitFor();
const press = (scope, name) => scope.getByRole('button', { name, exact: true }).click();
const rowOf = (page, text) => page.getByRole('row').filter({ hasText: text });
const items = async (path) => (await stack.admin('GET', path)).body.items;

/** Fills in the open dialog, goes ahead, and waits for it to close. */
async function answer(page, verb, fields = {}) {
  const dialog = await page.locator('dialog[open]').elementHandle();
  for (const [label, value] of Object.entries(fields)) {
    const control = page.locator('dialog[open]').getByLabel(new RegExp(`^${label}`));
    await (typeof value === 'boolean'
      ? control.setChecked(value)
      : value.option
        ? control.selectOption(value.option)
        : control.fill(value));
  }
  await press(page.locator('dialog[open]'), verb);
  await dialog.waitForElementState('hidden');
}

test('by keyboard alone: sign in, go to the accounts, make one and find it', async () => {
  const page = await open('/');
  await page.getByLabel('Token').waitFor();
  await type(page, 'wrong', 'Enter');
  await see(page, 'That token is not accepted');
  await type(page, ADMIN_TOKEN, 'Enter');
  await page.getByRole('heading', { name: 'Overview' }).waitFor();
  await stack.createAccount('taken');
  await type(page, 'ga');
  await rowOf(page, 'taken').waitFor();
  await type(page, 'n', 'taken', 'Tab', 'password', 'Enter');
  await page.getByRole('alert').getByText('The name taken is taken').waitFor();
  await page.keyboard.press('Shift+Tab');
  await type(page, 'fresh', 'Enter');
  await rowOf(page, 'fresh').waitFor();
  await type(page, '/', 'FRE');
  await rowOf(page, 'taken').waitFor({ state: 'detached' });
  await type(page, 'Escape', '?');
  await page.getByRole('dialog', { name: 'Keyboard' }).waitFor();

  // A closed dialog stays in the page until the next frame, and must not swallow a key meanwhile.
  await page.evaluate(() => {
    document.querySelector('dialog').close();
    dispatchEvent(new KeyboardEvent('keydown', { key: 'n' }));
  });
  await page.getByRole('dialog', { name: 'New account' }).waitFor();
});

test('the overview shows who comes and what is said, without a reload', async () => {
  const page = await signIn('/overview');
  await page.locator('.feed[data-live]').waitFor();
  const client = await linechat.connect(stack, 'visitor', 0);
  await client.say('anyone here?');
  await see(page, 'anyone here?');
  await page.locator('.online li').filter({ hasText: 'linechat' }).getByText('visitor').waitFor();
  await page.getByRole('img', { name: 'Sessions: 1' }).locator('polygon').waitFor({ state: 'attached' });
  await client.close();
  await page.locator('.online').getByText('visitor').waitFor({ state: 'detached' });
});

test('a session is inspected, and then banned with a reason', async () => {
  const page = await signIn('/sessions');
  const wire = await Wire.connect(stack.port('linechat'));
  wire.write('LOGIN student\r\n');
  await press(rowOf(page, 'student'), 'Inspect');
  await page.getByText('watching', { exact: true }).waitFor();
  wire.write('SHOUT\r\n');
  await page.locator('summary').filter({ hasText: 'refused' }).getByText('Unknown command').waitFor();
  await page.locator('summary').filter({ hasText: '→ in' }).click();
  await see(page, '53 48 4f 55 54 0d 0a');

  await page.goBack();
  await press(rowOf(page, 'student'), 'Ban');
  await answer(page, 'Ban', { Reason: 'shouting', 'How long': { option: 'A day' } });
  expect(String(await wire.rest())).toMatch(/banned from this server until .*: shouting/);
  await see(page, 'Nobody is signed in');
  await page.getByRole('link', { name: 'Bans' }).click();
  await press(rowOf(page, 'shouting'), 'Lift');
  await see(page, 'Nobody is banned');
});

test('a room is made, spoken in, changed and deleted', async () => {
  const page = await signIn('/rooms');
  await press(page, 'New room');
  await answer(page, 'Create', { Name: 'a/b #1', Topic: 'first', Password: 'key' });
  await page.getByLabel('Message', { exact: true }).fill('hello');
  await type(page, 'Enter');
  await page.getByRole('log').getByText('hello').waitFor();
  await press(page, 'Add');
  await answer(page, 'Save', { Name: 'taken', Standing: { option: 'outcast' } });
  await rowOf(page, 'taken').getByText('banned').waitFor();
  await press(page, 'Settings');
  await answer(page, 'Save', { Name: 'attic', 'Remove the password': true, 'Members only': true });
  await page.getByRole('heading', { name: 'Rooms / attic' }).waitFor();
  expect((await stack.admin('GET', '/rooms/attic')).body).toMatchObject({
    topic: 'first',
    hasPassword: false,
    membersOnly: true,
  });
  await press(page, 'Delete');
  await answer(page, 'Delete');
  await rowOf(page, 'lobby').waitFor();
  expect(await items('/rooms')).toHaveLength(1);
});

test('a file is uploaded, replaced only after asking, renamed and downloaded', async () => {
  const page = await signIn('/files');
  await press(page, 'New folder');
  await answer(page, 'Create', { Name: '100% ƒ' });
  await page.getByRole('link', { name: '100% ƒ/' }).click();
  await see(page, 'This folder is empty');
  const upload = (text) =>
    page
      .locator('input[type=file]')
      .setInputFiles({ name: 'a.json', mimeType: 'application/json', buffer: Buffer.from(text) });
  await upload('old');
  await rowOf(page, '3 B').waitFor();
  await upload('newer');
  await answer(page, 'Replace');
  await press(rowOf(page, '5 B'), 'Edit');
  await answer(page, 'Save', { Name: 'b.json' });
  const [download] = await Promise.all([page.waitForEvent('download'), press(rowOf(page, 'b.json'), 'Download')]);
  expect(download.suggestedFilename()).toEqual('b.json');
  expect(readFileSync(await download.path(), 'utf8')).toEqual('newer');
});

test('news, the directory, contacts and rights are changed through their dialogs', async () => {
  const page = await signIn('/news');
  await press(page, 'New group');
  await answer(page, 'Create', { Name: 'Q/A' });
  await page.getByRole('link', { name: 'Q/A' }).click();
  await press(page, 'New article');
  await answer(page, 'Post', { Title: 'Ports', Text: 'Which one?' });
  await press(rowOf(page, 'Ports'), 'Reply');
  await answer(page, 'Post', { Text: '5500' });
  await press(rowOf(page, 'Re: Ports'), 'Read');
  await page.getByRole('dialog').getByText('5500').waitFor();

  await page.goto(page.url().replace(/#.*/, '#/directory'));
  await press(page, 'New server account');
  await answer(page, 'Save', {
    Name: 'Cellar',
    Password: 'x',
    'IP address': '192.0.2.1',
    Port: '5500',
    'Listed for': true,
  });
  await eventually(async () => expect(await rowOf(page, '192.0.2.1:5500').count()).toBe(2));

  await page.goto(page.url().replace(/#.*/, '#/accounts/fresh'));
  await press(page, 'New contact');
  await answer(page, 'Save', { Name: 'taken', 'Let both': true });
  await rowOf(page, 'taken').getByText('mutual').waitFor();
  await press(page, 'Change');
  await answer(page, 'Save', { Kick: true });
  expect((await stack.admin('GET', '/accounts/fresh/rights')).body.granted).toEqual(
    expect.arrayContaining(['kick', 'sendChat']),
  );
});

test('a read-only token sees no way to change anything, and is signed out when revoked', async () => {
  const owner = await signIn('/tokens');
  await press(owner, 'New token');
  await answer(owner, 'Create', { Name: 'viewer', 'Limited to reading': true });
  const token = await owner.locator('dialog code').textContent();
  await press(owner, 'Close');

  const viewer = await signIn('/accounts', { token });
  await rowOf(viewer, 'taken').waitFor();
  expect(await viewer.locator('main').getByRole('button').count()).toBe(0);
  await viewer.getByRole('link', { name: 'Events' }).click();
  await viewer.locator('.feed[data-live]').waitFor();
  await press(rowOf(owner, 'viewer'), 'Revoke');
  await answer(owner, 'Revoke');
  await see(viewer, 'Your token is no longer accepted');
});

test('on every page, markup stays text, and nothing is wider than a phone', async () => {
  const name = encodeURIComponent(MARKUP);
  const seeds = [
    ['POST', '/accounts', { name: `a${MARKUP}`, password: 'x', fullName: LONG }],
    ['PUT', `/accounts/a${name}/contacts/taken`, { label: SCRIPT, groups: [LONG] }],
    ['POST', '/rooms', { name: MARKUP, topic: SCRIPT + LONG }],
    ['POST', `/rooms/${name}/messages`, { text: SCRIPT + LONG }],
    ['PUT', `/files/${name}`, {}],
    ['POST', '/bans', { name: LONG, reason: SCRIPT }],
    ['POST', '/board', { text: SCRIPT + LONG }],
    ['POST', '/servers', { name: MARKUP, password: 'x', description: LONG }],
    ['POST', '/tokens', { name: MARKUP + LONG }],
  ];
  for (const seed of seeds) expect((await stack.admin(...seed)).status, seed[1]).toBeLessThan(300);
  const client = await linechat.connect(stack, MARKUP, 0);
  const page = await signIn('/overview', { viewport: { width: 360, height: 700 } });
  const check = async (text) => {
    await see(page, text);
    const found = await page.evaluate(() => ({
      injected: document.querySelectorAll('blink').length,
      width: document.documentElement.scrollWidth,
    }));
    expect(found, page.url()).toEqual({ injected: 0, width: 360 });
  };
  const speakOnce = async (ready) => {
    await ready.waitFor();
    await client.say(SCRIPT + LONG);
  };
  const visits = {
    Sessions: () => check(MARKUP),
    Events: () => speakOnce(page.locator('.feed[data-live]')).then(() => check(SCRIPT)),
    async Inspector() {
      await press(page, 'Watch');
      await speakOnce(page.getByText('watching', { exact: true }));
      await page.locator('summary').first().click();
      await check('Watch only');
    },
    Connect: () => check(`dchub://127.0.0.1:${stack.port('nmdc')}`),
    async Accounts() {
      await check(MARKUP);
      await page.getByRole('link', { name: MARKUP }).click();
      await check(SCRIPT);
    },
    async Rooms() {
      await check(SCRIPT);
      await page.getByRole('link', { name: MARKUP }).click();
      await page.getByRole('log').getByText(SCRIPT).waitFor();
      await check(MARKUP);
    },
    Files: () => check(MARKUP),
    News: () => check(SCRIPT),
    Directory: () => check(MARKUP),
    Bans: () => check(SCRIPT),
    Processes: () => check('ready'),
    Tokens: () => check(MARKUP),
    Audit: () => check(SCRIPT),
    Overview: () => check(MARKUP),
  };
  expect((await page.locator('nav a').allTextContents()).sort()).toEqual(Object.keys(visits).sort());
  for (const [title, visit] of Object.entries(visits)) {
    await press(page, 'Menu');
    await page.getByRole('navigation').getByText(title).click();
    await page.getByRole('heading', { name: title, level: 1, exact: true }).waitFor();
    await visit();
  }
  await client.close();
});

test('the theme follows the system until one is chosen', async () => {
  const page = await signIn('/bans', { colorScheme: 'dark' });
  const isDark = () => page.evaluate(() => Number(/\d+/.exec(getComputedStyle(document.body).backgroundColor)) < 128);
  expect(await isDark()).toBe(true);
  await press(page, 'Theme: system');
  await page.reload();
  await page.getByRole('button', { name: 'Theme: light' }).waitFor();
  expect(await isDark()).toBe(false);
});

test("the API's reference page calls a route", async () => {
  const page = await open('/docs');
  await press(page, 'Authorize');
  await page.locator('.modal-ux input').fill(ADMIN_TOKEN);
  await page.getByRole('button', { name: 'Apply credentials' }).click();
  await page.locator('.btn-done').click();
  await page.getByText('Read the token that was sent').click();
  await press(page, 'Try it out');
  await press(page, 'Execute');
  await page.locator('.live-responses-table').getByText('"root"').first().waitFor();
});
