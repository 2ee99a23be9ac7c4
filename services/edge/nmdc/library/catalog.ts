// What the library offers on the hub: all that a guest may download, once it has been hashed.

import type { Pages } from '@partyline/edge-kit';
import { extensionsOf, type Library, type OfferedFile } from '@partyline/file-kit';
import { AS_GUEST, type FileEntry, isRefusal, Refusal } from '@partyline/model';
import { type FileRequest, formatFileList, type Query, type SearchType } from '../codec/index.ts';
import { bzip2 } from './bzip2/index.ts';

const PAGE_BYTES = 64 * 1024;
const SMALL_FILE_BYTES = 64 * 1024;

const EXTENSIONS: Partial<Record<SearchType, string[]>> = {
  audio: extensionsOf('audio'),
  archive: extensionsOf('archive', 'z'),
  document: extensionsOf('document', 'odp ods'),
  program: extensionsOf('program', 'app cmd dll sh'),
  picture: extensionsOf('picture'),
  video: extensionsOf('video'),
};

export interface Download {
  size: number;
  /** File lists, hash tree leaves and small files are sent without a slot. */
  needsSlot: boolean;
  read(start: number, end: number): Pages;
}

/**
 * Besides unhashed files, this leaves out aliases of folders, which would show as empty, and paths with a carriage
 * return, such as a Mac folder's icon, which no client accepts.
 */
function isOffered({ kind, tth, aliasOf, path }: Pick<FileEntry, 'kind' | 'tth' | 'aliasOf' | 'path'>): boolean {
  return (kind === 'file' ? tth !== null : aliasOf === null) && !path.some((name) => name.includes('\r'));
}

async function* offered(pages: AsyncIterable<FileEntry[]>): AsyncGenerator<FileEntry[]> {
  for await (const page of pages) yield page.filter(isOffered);
}

function inMemory(bytes: Buffer): Download {
  return {
    size: bytes.length,
    needsSlot: false,
    *read(start, end) {
      for (let at = start; at < end; at += PAGE_BYTES) yield bytes.subarray(at, Math.min(at + PAGE_BYTES, end));
    },
  };
}

export class Catalog {
  sharedBytes = 0;
  #fileList: Promise<Buffer> | undefined;
  #fileListIsCurrent = false;

  constructor(private readonly library: Library) {}

  apply(removed: OfferedFile[], added: OfferedFile[]): void {
    const sizeOf = (files: OfferedFile[]): number =>
      files.reduce((sum, file) => sum + (isOffered({ ...file, kind: 'file', aliasOf: null }) ? file.size : 0), 0);
    this.#fileListIsCurrent = false;
    this.sharedBytes += sizeOf(added) - sizeOf(removed);
  }

  async search({ type, words, minSize, maxSize }: Query, limit: number): Promise<FileEntry[]> {
    const [first] = words;
    if (first === undefined) return [];
    const kind = type === 'folder' ? 'folder' : undefined;
    const filter = { words, minSize, maxSize, kind, extensions: EXTENSIONS[type] } as const;
    try {
      if (type === 'hash') return [await this.library.get(AS_GUEST, { tth: first })].filter(isOffered);
      return (await this.library.search(AS_GUEST, filter, limit)).filter(isOffered);
    } catch (error) {
      if (isRefusal(error, 'not-found', 'too-large')) return [];
      throw error;
    }
  }

  async open({ type, ref }: FileRequest): Promise<Download> {
    const { library } = this;
    if (ref === 'file list') {
      if (type === 'file') return inMemory(await this.#currentFileList());
      throw new Refusal('not-found', 'The file list is only a file');
    }
    if (type === 'list' && 'path' in ref) {
      return inMemory(Buffer.from(await formatFileList(offered(library.list(AS_GUEST, ref.path)), ref.path)));
    }
    const { data } = await library.open(AS_GUEST, ref);
    if (type === 'tthl') return inMemory((await library.hashSets(data)).tthLeaves);
    const { size } = data;
    return { size, needsSlot: size > SMALL_FILE_BYTES, read: (start, end) => library.read(data, start, end) };
  }

  /** Returns the compressed file list. After a change it is rebuilt at the next request, one build at a time. */
  #currentFileList(): Promise<Buffer> {
    if (this.#fileList && this.#fileListIsCurrent) return this.#fileList;
    const make = async (): Promise<Buffer> => bzip2(await formatFileList(offered(this.library.walk(AS_GUEST, []))));
    this.#fileListIsCurrent = true;
    this.#fileList = this.#fileList?.then(make, make) ?? make();
    this.#fileList.catch(() => {
      this.#fileListIsCurrent = false;
    });
    return this.#fileList;
  }
}
