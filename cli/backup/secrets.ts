// The secrets in a backup are the files that the server generates and cannot do without. The embedded database's
// password is not among them.

import { readdir, readFile } from 'node:fs/promises';
import { type Runtime, StartupError } from '@partyline/runtime';

export const SECRET_FILE = /^(secret|admin-token|tls-[^/\\]+\.pem)$/;

/** The content of each secret, by file name. */
export type Secrets = Map<string, string>;

/** Returns the secrets that are in use. One that is given as a setting wins over the file in the data folder. */
export async function currentSecrets({ data, settings }: Runtime): Promise<Secrets> {
  const secrets: Secrets = new Map();
  for (const name of await readdir(data.root).catch(() => [])) {
    if (SECRET_FILE.test(name)) secrets.set(name, await readFile(data.path(name), 'utf8'));
  }
  if (settings.secret) secrets.set('secret', `${settings.secret}\n`);
  if (settings.adminToken) secrets.set('admin-token', `${settings.adminToken}\n`);
  return secrets;
}

/**
 * Throws if this server has another `secret` than the backup, because sealed values would then be unreadable. A
 * different token or certificate does no harm, so the one that is already there stays.
 */
export async function checkSecrets(runtime: Runtime, restored: Secrets): Promise<void> {
  const current = (await currentSecrets(runtime)).get('secret');
  if (current === undefined || current.trim() === restored.get('secret')?.trim()) return;
  const advice = runtime.settings.secret
    ? 'Set PARTYLINE_SECRET to the content of secrets/secret in the backup, or unset it'
    : `Remove ${runtime.data.path('secret')}, or restore into a new --data folder`;
  throw new StartupError(`The backup was made with another secret. ${advice}.`);
}
