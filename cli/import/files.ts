import { isUtf8 } from 'node:buffer';
import { lstat, readdir, realpath, stat } from 'node:fs/promises';
import { resolve, sep } from 'node:path';
import type { FilePath } from '@partyline/model';
import { StartupError } from '@partyline/runtime';
import type { Importer, ImportJob } from './importer.ts';
import { LibraryLoader, shownPath } from './library-loader.ts';

async function run(job: ImportJob): Promise<void> {
  const { report, runtime } = job;
  const source = await realpath(job.source);
  if (!(await stat(source)).isDirectory()) throw new StartupError(`${job.source} is not a folder.`);
  const own = [runtime.data.root, resolve(runtime.settings.blobFolder ?? runtime.data.root)];
  const ownFolders = await Promise.all(own.map((folder) => realpath(folder).catch(() => folder)));
  if (ownFolders.includes(source)) throw new StartupError(`${job.source} holds this server's own data.`);
  const loader = new LibraryLoader(job);

  // Paths on the disk are kept as bytes, because the names in an old archive need not be UTF-8.
  const load = async (diskPath: Buffer, path: FilePath): Promise<void> => {
    const found = await lstat(diskPath);
    const leaveOut = (why: string): void =>
      report.leftOut(found.isDirectory() ? 'folders' : 'files', shownPath(path), why);
    if (path.at(-1)?.startsWith('.')) return leaveOut('it is hidden');
    if (ownFolders.includes(String(diskPath))) return leaveOut("it holds this server's own data");
    if (found.isFile()) return loader.file(path, { data: diskPath });
    if (!found.isDirectory()) return leaveOut(found.isSymbolicLink() ? 'it is a link' : 'it is not a plain file');

    const names = await readdir(diskPath, 'buffer');
    if (path.length > 0 && !(await loader.folder(path, { modifiedAt: Math.floor(found.mtimeMs) }))) return;
    for (const name of names.sort(Buffer.compare)) {
      const below = [...path, name.toString(isUtf8(name) ? 'utf8' : 'latin1')];
      await report.attempt('files', shownPath(below), () =>
        load(Buffer.concat([diskPath, Buffer.from(sep), name]), below),
      );
    }
  };
  await load(Buffer.from(source), []);
}

export const filesImporter: Importer = { source: 'DIR', summary: 'What a folder holds, into the file library', run };
