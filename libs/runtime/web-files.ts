import { readdir, readFile } from 'node:fs/promises';
import { extname, join } from 'node:path';
import { packagePath } from './package-root.ts';

export interface WebFile {
  headers: Record<string, string>;
  body: Buffer;
}

const TYPES: Record<string, string> = {
  '.html': 'text/html; charset=utf-8',
  '.js': 'text/javascript; charset=utf-8',
  '.css': 'text/css; charset=utf-8',
  '.svg': 'image/svg+xml',
};

/** These headers forbid inline scripts and loads from elsewhere, so that a user's text cannot become code. */
const HEADERS = {
  'content-security-policy': "default-src 'self'; base-uri 'none'; frame-ancestors 'none'",
  'x-content-type-options': 'nosniff',
  'referrer-policy': 'no-referrer',
  'cache-control': 'no-cache',
};

/** Returns the files that were built from a service's `browser` folder, by URL path. `/` is its `index.html`. */
export async function webFiles(service: string): Promise<Map<string, WebFile>> {
  const folder = packagePath('dist', 'web', service);
  const files = new Map<string, WebFile>();
  for (const name of await readdir(folder)) {
    const headers = { ...HEADERS, 'content-type': TYPES[extname(name)] ?? 'application/octet-stream' };
    files.set(name === 'index.html' ? '/' : `/${name}`, { headers, body: await readFile(join(folder, name)) });
  }
  return files;
}
