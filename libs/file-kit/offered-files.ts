// A copy of the list of files that a guest may download, for the edges that offer the library on a sharing network.

import { isDeepStrictEqual } from 'node:util';
import { AS_GUEST, type FileEntry, type FilePath, files, ignoring } from '@partyline/model';
import type { Library } from './library.ts';

export type OfferedFile = Pick<FileEntry, 'path' | 'size' | 'tth' | 'ed2k'>;

export interface OfferedListener {
  /**
   * Reports a change. A file that was modified is both removed and added. Each object in `removed` is the same object
   * that was once in `added`, so it can serve as a key.
   */
  changed(removed: OfferedFile[], added: OfferedFile[]): void;
  /** This is called after each round of changes, even if no file was among them. If it fails, it is called again. */
  settled(): unknown;
}

interface Node {
  file?: OfferedFile;
  children?: Map<string, Node>;
}

function* filesIn({ file, children }: Node): Generator<OfferedFile> {
  if (file) yield file;
  for (const child of children?.values() ?? []) yield* filesIn(child);
}

export class OfferedFiles {
  readonly #root: Node = {};
  #version: number | undefined;

  private constructor(
    private readonly library: Library,
    private readonly listener: OfferedListener,
  ) {}

  /** Tells the listener of every file soon, and then of each change. Only what has changed is read again. */
  static follow(library: Library, what: string, listener: OfferedListener): void {
    const offered = new OfferedFiles(library, listener);
    library.watch(what, () => offered.#catchUp());
  }

  async #catchUp(): Promise<void> {
    const { bus } = this.library.runtime;
    const { version, paths } = await bus.request(files.changesSince, { version: this.#version }, { patienceMs: 0 });
    for (const path of paths) this.#replace(path, await this.#read(path));
    await this.listener.settled();
    this.#version = version;
  }

  async #read(path: FilePath): Promise<OfferedFile[]> {
    const found: OfferedFile[] = [];
    const add = ({ path, size, tth, ed2k }: FileEntry): unknown => found.push({ path, size, tth, ed2k });
    const read = async (): Promise<void> => {
      const entry = await this.library.get(AS_GUEST, { path });
      // The path may now lead through an alias, or to a name that differs in case. That entry has a path of its own.
      if (!isDeepStrictEqual(entry.path, path)) return;
      if (entry.kind === 'file') add(entry);
      else if (!entry.aliasOf)
        for await (const page of this.library.walk(AS_GUEST, path, { kind: 'file' })) page.forEach(add);
    };
    // Whatever has been deleted or hidden in the meantime is not offered.
    await read().catch(ignoring('not-found', 'forbidden', 'invalid'));
    return found;
  }

  #replace(path: FilePath, added: OfferedFile[]): void {
    const node = this.#nodeAt(path);
    const removed = [...filesIn(node)];
    Object.assign(node, { file: undefined, children: undefined });
    this.#nodeAt(path.slice(0, -1)).children?.delete(path.at(-1) ?? '');
    for (const file of added) this.#nodeAt(file.path).file = file;
    this.listener.changed(removed, added);
  }

  #nodeAt(path: FilePath): Node {
    let node = this.#root;
    for (const name of path) {
      node.children ??= new Map();
      const child = node.children.get(name) ?? {};
      node.children.set(name, child);
      node = child;
    }
    return node;
  }
}
