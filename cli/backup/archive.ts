// A backup is a tar file whose last entry, SHA256SUMS, holds the checksums of all entries before it. A reader knows
// that the archive is whole only at that entry, so it must be able to undo what it did with the earlier ones.

import { createHash, type Hash } from 'node:crypto';
import type { Readable, Writable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { createGunzip } from 'node:zlib';
import tar from 'tar-stream';

const SUMS = 'SHA256SUMS';
const CUT_SHORT = 'it ends too early';
const GZIP_START = Buffer.of(0x1f, 0x8b);

export interface Entry {
  name: string;
  size: number;
  content: AsyncIterable<Buffer>;
}

export function entryOf(name: string, content: string | Buffer): Entry {
  const bytes = Buffer.from(content);
  async function* once(): AsyncGenerator<Buffer> {
    yield bytes;
  }
  return { name, size: bytes.length, content: once() };
}

export async function writeArchive(entries: AsyncIterable<Entry>, output: Writable): Promise<void> {
  const pack = tar.pack();
  const add = ({ name, size, content }: Entry): Promise<void> =>
    pipeline(content, pack.entry({ name, size, mode: 0o600 }) as unknown as Writable);
  const fill = async (): Promise<void> => {
    let sums = '';
    for await (const entry of entries) {
      const hash = createHash('sha256');
      await add({ ...entry, content: hashThrough(entry.content, hash) });
      sums += sumLine(hash, entry.name);
    }
    await add(entryOf(SUMS, sums));
    pack.finalize();
  };
  const filled = fill().catch((error) => {
    pack.destroy(error);
    throw error;
  });
  // When the output fails, so does the entry being added. The output's error comes first because it names the cause.
  const [written, packed] = await Promise.allSettled([pipeline(pack as unknown as Readable, output), filled]);
  if (written.status === 'rejected') throw written.reason;
  if (packed.status === 'rejected') throw packed.reason;
}

/**
 * Yields the entries of an archive, and throws if it is damaged or cut short. The caller must read each entry to its
 * end before it asks for the next.
 */
export async function* readArchive(input: Readable): AsyncGenerator<Entry> {
  const extract = tar.extract();
  // A failure reaches the loop below through `extract`.
  pipeline(decompressed(input), extract as unknown as Writable).catch(() => {});
  let sums = '';
  for await (const entry of rewordErrors(extract)) {
    const { name, size = 0 } = entry.header;
    const content = rewordErrors(entry as AsyncIterable<Buffer>);
    if (name === SUMS) {
      if ((await text(content)) !== sums) throw new Error('its checksums do not match, so it is damaged');
      return;
    }
    const hash = createHash('sha256');
    yield { name, size, content: hashThrough(content, hash) };
    sums += sumLine(hash, name);
  }
  throw new Error(CUT_SHORT);
}

/** Passes a plain archive through, and unpacks one that has been through gzip. */
async function* decompressed(input: Readable): AsyncGenerator<Buffer> {
  const rest: AsyncIterableIterator<Buffer> = input[Symbol.asyncIterator]();
  let start = Buffer.alloc(0);
  while (start.length < GZIP_START.length) {
    const { done, value } = await rest.next();
    if (done) break;
    start = Buffer.concat([start, value]);
  }
  async function* whole(): AsyncGenerator<Buffer> {
    yield start;
    yield* rest;
  }
  if (!start.subarray(0, GZIP_START.length).equals(GZIP_START)) return yield* whole();
  const gunzip = createGunzip();
  pipeline(whole, gunzip).catch(() => {});
  yield* gunzip;
}

/** Passes `source` through, and rewords the errors of the tar and gzip readers for an operator. */
async function* rewordErrors<Item>(source: AsyncIterable<Item>): AsyncGenerator<Item> {
  try {
    yield* source;
  } catch (error) {
    if (/Unexpected end|was destroyed/i.test(String(error))) throw new Error(CUT_SHORT);
    if (/header/i.test(String(error)))
      throw new Error('it is not a Partyline backup, or is damaged, or is compressed otherwise than by gzip');
    throw error;
  }
}

function sumLine(hash: Hash, name: string): string {
  return `${hash.digest('hex')}  ${name}\n`;
}

/** Passes `content` through, and adds it to `hash` on the way. */
async function* hashThrough(content: AsyncIterable<Buffer>, hash: Hash): AsyncGenerator<Buffer> {
  for await (const bytes of content) {
    hash.update(bytes);
    yield bytes;
  }
}
