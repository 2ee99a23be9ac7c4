import { randomBytes } from 'node:crypto';
import { cpSync, mkdtempSync } from 'node:fs';
import { join } from 'node:path';
import { withConnection } from '@partyline/db';
import { PREPARED } from './templates.ts';

function fromGlobalSetup(variable: string): string {
  const value = process.env[variable];
  if (!value) throw new Error(`${variable} is not set; run this through vitest`);
  return value;
}

/** Returns a new, empty folder that is removed when the run ends. */
export function scratchFolder(): string {
  return mkdtempSync(join(fromGlobalSetup('TEST_SCRATCH'), 'folder-'));
}

/** Returns a new data folder that already has a certificate. */
export function preparedFolder(): string {
  const folder = scratchFolder();
  cpSync(join(fromGlobalSetup('TEST_SCRATCH'), PREPARED), folder, { recursive: true });
  return folder;
}

/** Returns the URL of a new database, which is empty unless a template is given. */
export async function scratchDatabase(template = 'template1'): Promise<string> {
  const url = new URL(fromGlobalSetup('TEST_POSTGRES_URL'));
  const name = `test_${randomBytes(6).toString('hex')}`;
  await withConnection(url.href, (client) => client.query(`create database ${name} template ${template}`));
  url.pathname = name;
  return url.href;
}

let nameCount = 0;

/** Returns a name such as `ann1` or `ann2`, which no other test on the same stack uses. */
export function uniqueName(stem: string): string {
  return `${stem}${++nameCount}`;
}
