import { execFileSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { Deployment, eventually, Stack, scratchDatabase, scratchFolder, spawnServer } from '@partyline/testkit';
import { expect, test } from 'vitest';
import { adminFile, linkTo, publish } from '../files/web.ts';
import { launchChromium, openPage } from './clients/chromium.ts';

const PAGE = '<!doctype html><script>document.title = "ran"</script>';
const DRAWING = '<svg xmlns="http://www.w3.org/2000/svg"><script>document.title = "ran"</script></svg>';
const ONE_PIXEL = Buffer.from('R0lGODlhAQABAIAAAAAAAP///yH5BAEAAAAALAAAAAABAAEAAAIBRAA7', 'base64');

test('Chromium shows pictures and text, saves the rest, and runs nothing', async ({ onTestFinished }) => {
  const stack = await Stack.start();
  onTestFinished(() => stack.stop());
  const browser = await launchChromium();
  onTestFinished(() => browser.close());

  const { page } = await openPage(browser, await publish(stack, 'dot.gif', ONE_PIXEL));
  await eventually(async () => expect(await page.evaluate('document.images[0].naturalWidth')).toBe(1));

  await page.goto(await publish(stack, 'page.png', PAGE));
  expect(await page.title()).not.toBe('ran');
  await page.goto(await publish(stack, 'page.txt', PAGE));
  expect(await page.innerText('body')).toBe(PAGE);

  const script = await publish(stack, 'script.js', 'document.title = "ran"');
  await page.goto('about:blank');
  await expect(page.addScriptTag({ url: script })).rejects.toThrow();

  for (const [name, body] of Object.entries({ 'päge.html': PAGE, 'drawing.svg': DRAWING })) {
    const saved = page.waitForEvent('download');
    await expect(page.goto(await publish(stack, name, body))).rejects.toThrow('Download is starting');
    expect((await saved).suggestedFilename()).toBe(name);
  }
  expect(await page.title()).not.toBe('ran');
});

test('a write that the system refuses is an error to the sender, and frees its space', async ({ onTestFinished }) => {
  const blobFolder = scratchFolder();
  const settings = { data: scratchFolder(), databaseUrl: await scratchDatabase(), 'files.cleanUpSeconds': 0.1 };
  const { child, ports } = await spawnServer(['core', 'admin', 'http'], { ...settings, blobFolder });
  onTestFinished(() => child.stop());
  const server = new Deployment([ports], ports.admin);
  execFileSync('prlimit', [`--pid=${child.process.pid}`, '--fsize=1000000']);

  const body = Buffer.alloc(20_000_000);
  const response = await fetch(await linkTo(server, 'large', 'upload'), { method: 'PUT', body });
  expect(response.status).toBe(507);
  expect(await response.text()).toEqual("The server's disk is full\n");
  expect((await adminFile(server, 'large', { method: 'PUT', body })).status).toBe(507);
  expect((await server.admin('GET', '/files')).body.items).toEqual([]);
  await eventually(() => expect(readdirSync(blobFolder, { recursive: true }).join()).not.toContain('.data'));
  expect(await (await fetch(await publish(server, 'small', 'fits'))).text()).toBe('fits');
});
