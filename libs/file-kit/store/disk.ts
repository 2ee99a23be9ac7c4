import { createReadStream } from 'node:fs';
import { type FileHandle, mkdir, open, rm, stat, statfs } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { Refusal } from '@partyline/model';
import { errorCode } from '@partyline/runtime';
import type { BlobStore } from './store.ts';

const BUFFER_BYTES = 256 * 1024;
const SYNC_BYTES = 32 * 1024 * 1024;

export function diskFull(): Refusal {
  return new Refusal('full', "The server's disk is full");
}

export class DiskStore implements BlobStore {
  constructor(private readonly root: string) {}

  async write(object: string, source: AsyncIterable<Buffer>): Promise<void> {
    const path = this.#path(object);
    try {
      await mkdir(dirname(path), { recursive: true, mode: 0o700 });
      const file = await open(path, 'wx');
      const sink = file.createWriteStream({ flush: true, highWaterMark: 4 * BUFFER_BYTES });
      await pipeline(withPeriodicSync(file, source), sink);
      await syncFolder(dirname(path));
    } catch (error) {
      throw ['ENOSPC', 'EDQUOT', 'EFBIG'].includes(errorCode(error) ?? '') ? diskFull() : error;
    }
  }

  read(object: string, start: number, end: number): AsyncIterable<Buffer> {
    return createReadStream(this.#path(object), { start, end: end - 1, highWaterMark: BUFFER_BYTES });
  }

  async size(object: string): Promise<number> {
    try {
      return (await stat(this.#path(object))).size;
    } catch (error) {
      if (errorCode(error) === 'ENOENT') return 0;
      throw error;
    }
  }

  remove(object: string): Promise<void> {
    return rm(this.#path(object), { force: true });
  }

  async freeBytes(): Promise<number> {
    await mkdir(this.root, { recursive: true, mode: 0o700 });
    const { bavail, bsize } = await statfs(this.root);
    return bavail * bsize;
  }

  #path(object: string): string {
    if (!/^\w[\w-]+\.\w+$/.test(object)) throw new Error(`${object} is not the name of an object`);
    return join(this.root, object.slice(0, 2), object);
  }
}

/**
 * Passes the bytes on, and syncs the file every so often. Syncing gigabytes at once would hold up the database's
 * commits on the same disk, and with them the chat.
 */
async function* withPeriodicSync(file: FileHandle, source: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  let syncing: Promise<void> | undefined;
  let unsynced = 0;
  for await (const bytes of source) {
    yield bytes;
    unsynced += bytes.length;
    if (unsynced < SYNC_BYTES) continue;
    unsynced = 0;
    await syncing;
    syncing = file.datasync();
    // A failure is thrown at the next `await syncing`, and must not count as unhandled until then.
    syncing.catch(() => {});
  }
  await syncing;
}

/** Syncs a folder, without which a new file's name may be lost in a crash. Windows neither needs nor allows this. */
async function syncFolder(path: string): Promise<void> {
  if (process.platform === 'win32') return;
  const folder = await open(path);
  await folder.sync().finally(() => folder.close());
}
