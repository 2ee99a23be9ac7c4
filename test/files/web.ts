// The library as a web client reaches it.

import { createHash } from 'node:crypto';
import { ADMIN_TOKEN, type Deployment, eventually } from '@partyline/testkit';

export const sha256 = (bytes: Buffer | string): string => createHash('sha256').update(bytes).digest('hex');
export const bodyOf = async (response: Response): Promise<Buffer> => Buffer.from(await response.arrayBuffer());

export function adminFile(deployment: Deployment, path: string, init: RequestInit = {}): Promise<Response> {
  const headers = { authorization: `Bearer ${ADMIN_TOKEN}`, ...init.headers };
  return fetch(`http://127.0.0.1:${deployment.port('admin')}/api/v1/files/${path}`, { ...init, headers });
}

export async function linkTo(deployment: Deployment, path: string, use = 'download'): Promise<string> {
  const { status, body } = await deployment.admin('POST', '/file-links', { path, for: use });
  if (status !== 201) throw new Error(`A link to ${path} gave ${status}: ${body.detail}`);
  return body.url;
}

/** Puts a file into the library, and returns a link to it. */
export async function publish(deployment: Deployment, name: string, body: Buffer | string): Promise<string> {
  const response = await adminFile(deployment, encodeURIComponent(name), { method: 'PUT', body });
  if (response.status !== 201) throw new Error(`Storing ${name} gave ${await response.text()}`);
  return linkTo(deployment, name);
}

/** Puts a file into the library, and returns its hashes once it has them. */
export async function hashed(
  deployment: Deployment,
  path: string,
  body: Buffer | string,
): Promise<{ ed2k: string; tth: string }> {
  const response = await adminFile(deployment, encodeURI(path), { method: 'PUT', body });
  if (response.status !== 201) throw new Error(`Storing ${path} gave ${await response.text()}`);
  return eventually(async () => {
    const { ed2k, tth } = (await deployment.admin('GET', `/file-details/${encodeURI(path)}`)).body;
    if (!ed2k || !tth) throw new Error(`${path} has not been hashed`);
    return { ed2k, tth };
  });
}
