// A copy of the list of files that a guest may download, for the edges that offer the library on a sharing network.

import { isDeepStrictEqual } from 'node:util';
import { AS_GUEST, type FileEntry, type FilePath, files, ignoring } from '@partyline/model';
import type { Library } from './library.ts';

export type OfferedFile = Pick<FileEntry, 'path' | 'size' | 'tth' | 'ed2k'>;

export interface OfferedListener {
  /** A file that has changed is removed and added. The objects that are removed are the very ones that were added. */
  changed(removed: OfferedFile[], added: OfferedFile[]): void;
  /** Called after the changes of one round, even if no file was among them. If it fails, it is called again. */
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
    // What has gone or been hidden meanwhile is not offered.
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
