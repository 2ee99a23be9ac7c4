import { createHash, randomUUID } from 'node:crypto';
import { type FileHandle, open } from 'node:fs/promises';
import { Library } from '@partyline/file-kit';
import {
  AS_SERVER,
  type FileDetails,
  type FileEntry,
  type FilePath,
  ignoring,
  type NewFolder,
  Refusal,
  uploads,
} from '@partyline/model';
import type { ImportJob } from './importer.ts';

const READ_BYTES = 1024 * 1024;

type DiskPath = string | Buffer;

export const shownPath = (path: FilePath): string => `/${path.join('/')}`;

/** Puts files from the disk into the library. It never replaces anything, and reports what it does. */
export class LibraryLoader {
  readonly library: Library;
  #files = 0;
  #bytes = 0;

  constructor(private readonly job: ImportJob) {
    this.library = new Library(job.runtime);
  }

  /** Makes a folder unless it exists. Returns false if the folder was left out, so that nothing can go into it. */
  async folder(path: FilePath, options: NewFolder = {}): Promise<boolean> {
    const { report, dryRun } = this.job;
    const made = await report.attempt('folders', shownPath(path), async () => {
      const existing = await this.find(path);
      if (existing?.kind === 'file') throw new Refusal('conflict', 'the library has a file of that name');
      if (!existing && !dryRun) await this.library.makeFolder(AS_SERVER, path, options);
      report[existing ? 'present' : 'added']('folders');
      return true;
    });
    return made === true;
  }

  async file(path: FilePath, forks: { data: DiskPath; resource?: DiskPath }, details: FileDetails = {}): Promise<void> {
    await this.job.report.attempt('files', shownPath(path), async () => {
      const data = await open(forks.data);
      let resource: FileHandle | undefined;
      try {
        if (forks.resource) resource = await open(forks.resource);
        await this.#load(path, data, resource, details);
      } finally {
        await Promise.all([data.close(), resource?.close()]);
      }
    });
    this.#files++;
    this.#showProgress(path);
  }

  find(path: FilePath): Promise<FileEntry | undefined> {
    return this.library.get(AS_SERVER, { path }).catch(ignoring('not-found'));
  }

  async #load(path: FilePath, data: FileHandle, resource: FileHandle | undefined, details: FileDetails): Promise<void> {
    const { report, dryRun, runtime } = this.job;
    const { size, mtimeMs } = await data.stat();
    const existing = await this.find(path);
    if (existing) {
      const same = existing.size === size && existing.sha256 === (await this.#sha256(path, data));
      if (!same) throw new Refusal('conflict', 'the library has something else of that name');
      return report.present('files');
    }

    const resourceSize = (await resource?.stat())?.size ?? 0;
    const request = { actor: AS_SERVER, size: size + resourceSize };
    if (dryRun) {
      // In a dry run the file's folder may not exist, so the limits are checked for a made-up name in the root.
      await runtime.bus.request(uploads.check, { ...request, target: { path: [randomUUID()] } });
    } else {
      const upload = await this.library.beginUpload({ ...request, target: { path } });
      await upload.write('data', this.#read(path, data), size);
      if (resource) await upload.write('resource', this.#read(path, resource), resourceSize);
      await upload.finish({ ...details, modifiedAt: details.modifiedAt ?? Math.floor(mtimeMs) });
    }
    report.added('files');
  }

  async #sha256(path: FilePath, file: FileHandle): Promise<string> {
    const hash = createHash('sha256');
    for await (const bytes of this.#read(path, file)) hash.update(bytes);
    return hash.digest('hex');
  }

  async *#read(path: FilePath, file: FileHandle): AsyncGenerator<Buffer> {
    for (;;) {
      const { buffer, bytesRead } = await file.read(Buffer.allocUnsafe(READ_BYTES));
      if (bytesRead === 0) return;
      this.#bytes += bytesRead;
      this.#showProgress(path);
      yield buffer.subarray(0, bytesRead);
    }
  }

  #showProgress(path: FilePath): void {
    this.job.report.progress(`${this.#files} files, ${Math.round(this.#bytes / 1e6)} MB read: ${shownPath(path)}`);
  }
}
