import { type Browser, type BrowserContextOptions, chromium, type Page } from 'playwright-core';

const PATIENCE_MS = 60_000;

/** Launches Debian's Chromium, or the one that `CHROMIUM` names. It resolves only `localhost`, so stays on loopback. */
export function launchChromium(): Promise<Browser> {
  return chromium.launch({
    executablePath: process.env.CHROMIUM ?? '/usr/bin/chromium',
    args: ['--no-proxy-server', '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE localhost, EXCLUDE 127.0.0.1'],
  });
}

export interface OpenPage {
  page: Page;
  /** Uncaught exceptions, dialogs that a script opened, and breaches of the content security policy. */
  problems: string[];
}

/** Opens a page with storage of its own. */
export async function openPage(browser: Browser, url: string, options: BrowserContextOptions = {}): Promise<OpenPage> {
  const page = await browser.newPage(options);
  page.setDefaultTimeout(PATIENCE_MS);
  const problems: string[] = [];
  page.on('pageerror', (error) => problems.push(error.message));
  page.on('dialog', (dialog) => {
    problems.push(`dialog: ${dialog.message()}`);
    void dialog.dismiss();
  });
  page.on('console', (message) => {
    if (message.text().includes('Content Security Policy')) problems.push(message.text());
  });
  await page.goto(url);
  return { page, problems };
}
