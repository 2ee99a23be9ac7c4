// What the server generates and cannot do without. The embedded database's password is not among it.

import { readdir, readFile } from 'node:fs/promises';
import { type Runtime, StartupError } from '@partyline/runtime';

export const SECRET_FILE = /^(secret|admin-token|tls-[^/\\]+\.pem)$/;

/** By file name. */
export type Secrets = Map<string, string>;

/** Those in use: a setting beats the data folder. */
export async function currentSecrets({ data, settings }: Runtime): Promise<Secrets> {
  const secrets: Secrets = new Map();
  for (const name of await readdir(data.root).catch(() => [])) {
    if (SECRET_FILE.test(name)) secrets.set(name, await readFile(data.path(name), 'utf8'));
  }
  if (settings.secret) secrets.set('secret', `${settings.secret}\n`);
  if (settings.adminToken) secrets.set('admin-token', `${settings.adminToken}\n`);
  return secrets;
}

/** A token or certificate that is already there stays. Another secret would leave what is sealed unreadable. */
export async function checkSecrets(runtime: Runtime, restored: Secrets): Promise<void> {
  const current = (await currentSecrets(runtime)).get('secret');
  if (current === undefined || current.trim() === restored.get('secret')?.trim()) return;
  const advice = runtime.settings.secret
    ? 'Set PARTYLINE_SECRET to the content of secrets/secret in the backup, or unset it'
    : `Remove ${runtime.data.path('secret')}, or restore into a new --data folder`;
  throw new StartupError(`The backup was made with another secret. ${advice}.`);
}
