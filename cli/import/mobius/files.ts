// Imports the file library. Mobius keeps a file's information and its resource fork in hidden sidecar files next to it,
// and an alias as a symbolic link. Aliases are imported last, when their targets exist.

import { lstat, readdir, readFile, readlink, realpath } from 'node:fs/promises';
import { basename, dirname, join, relative, resolve, sep } from 'node:path';
import { AS_SERVER, type FileDetails, type FilePath, Refusal } from '@partyline/model';
import { parseInfoFork } from '../../../services/edge/hotline/codec/flattened.ts';
import type { ImportJob } from '../importer.ts';
import { LibraryLoader, shownPath } from '../library-loader.ts';
import { mixedEncoding } from './source.ts';

const INFO = '.info_';
const RESOURCE = '.rsrc_';

function patternOf(text: string): RegExp {
  const anyCase = text.startsWith('(?i)');
  try {
    return new RegExp(anyCase ? text.slice(4) : text, anyCase ? 'i' : '');
  } catch {
    // Going on without the pattern would publish files that were meant to be hidden.
    throw new Refusal('invalid', `the pattern ${text} in IgnoreFiles cannot be read`);
  }
}

class FileImport {
  readonly #loader: LibraryLoader;
  readonly #aliases: { path: FilePath; diskPath: string }[] = [];
  readonly #found = new Set<string>();

  constructor(
    private readonly job: ImportJob,
    private readonly root: string,
    private readonly ignored: RegExp[],
  ) {
    this.#loader = new LibraryLoader(job);
  }

  async run(): Promise<void> {
    await this.#importFolder([]);
    for (const { path, diskPath } of this.#aliases)
      await this.job.report.attempt('aliases', shownPath(path), () => this.#importAlias(path, diskPath));
  }

  async #importFolder(path: FilePath): Promise<void> {
    const names = new Set((await readdir(join(this.root, ...path))).sort());
    for (const name of names) {
      const isSidecar = [INFO, RESOURCE].some(
        (prefix) => name.startsWith(prefix) && names.has(name.slice(prefix.length)),
      );
      if (!isSidecar)
        await this.job.report.attempt('files', shownPath([...path, name]), () => this.#importItem(path, name, names));
    }
  }

  async #importItem(folder: FilePath, name: string, siblings: Set<string>): Promise<void> {
    const path = [...folder, name];
    const diskPath = join(this.root, ...path);
    if (name.endsWith('.incomplete')) throw new Refusal('invalid', 'its upload was never finished');
    if (name.startsWith('.') || this.ignored.some((pattern) => pattern.test(name)))
      throw new Refusal('invalid', 'it is hidden');
    const found = await lstat(diskPath);
    if (found.isSymbolicLink()) return void this.#aliases.push({ path, diskPath });
    if (!found.isFile() && !found.isDirectory()) throw new Refusal('invalid', 'it is not a plain file');

    const sidecar = async (prefix: string): Promise<string | undefined> => {
      const sidecarPath = join(this.root, ...folder, prefix + name);
      return siblings.has(prefix + name) && (await lstat(sidecarPath)).isFile() ? sidecarPath : undefined;
    };
    const info = await sidecar(INFO);
    const details: FileDetails | undefined = info
      ? await this.job.report.attempt('comments', `the comment and type of ${shownPath(path)}`, async () =>
          parseInfoFork(await readFile(info), mixedEncoding),
        )
      : undefined;
    this.#found.add(shownPath(path));
    if (found.isFile()) return this.#loader.file(path, { data: diskPath, resource: await sidecar(RESOURCE) }, details);
    if (await this.#loader.folder(path, { comment: details?.comment, modifiedAt: Math.floor(found.mtimeMs) }))
      await this.#importFolder(path);
  }

  async #importAlias(path: FilePath, diskPath: string): Promise<void> {
    const { report, dryRun } = this.job;
    const link = resolve(dirname(diskPath), await readlink(diskPath));
    const names = link.split(sep);
    // A symbolic link holds an absolute path, which may lead to where the server's folder used to be.
    const candidates = [
      relative(this.root, link).split(sep),
      ...names.flatMap((name, at) => (name === basename(this.root) ? [names.slice(at + 1)] : [])),
    ];
    const target = candidates.find((candidate) => this.#found.has(shownPath(candidate)));
    if (!target) throw new Refusal('invalid', `it is a link to ${link}, which is not among the files`);
    const existing = await this.#loader.find(path);
    if (existing?.aliasOf) return report.present('aliases');
    if (!dryRun) await this.#loader.library.makeAlias(AS_SERVER, path, target);
    report.added('aliases');
  }
}

export async function importFiles(job: ImportJob, root: string, ignored: string[]): Promise<void> {
  await new FileImport(job, await realpath(root), ignored.map(patternOf)).run();
}
