import { randomUUID } from 'node:crypto';
import type { Bus } from '@partyline/bus';
import {
  type Content,
  type EntryChange,
  type FileActor,
  type FileDetails,
  type FileEntry,
  type FileFilter,
  type FilePath,
  type FileRef,
  files,
  type NewFolder,
  type OpenFile,
  type PlannedUpload,
  type Ticket,
  tickets,
  type UploadRequest,
  uploads,
} from '@partyline/model';
import type { Runtime } from '@partyline/runtime';
import { WebLinks } from './links.ts';
import { openBlobStore, readPieces } from './store/open.ts';
import type { BlobStore } from './store/store.ts';
import { type ByteSource, Upload } from './upload.ts';

const VERSION_CHECK_MS = 5000;
const SETTLE_MS = 200;

/**
 * The file library, as edges, the admin API and importers use it. The files service decides what is allowed and keeps
 * the tree. The bytes go straight to and from the blob store, and never cross the bus.
 */
export class Library {
  readonly links: WebLinks;
  readonly #bus: Bus;
  readonly #store: BlobStore;

  constructor(readonly runtime: Runtime) {
    this.#bus = runtime.bus;
    this.#store = openBlobStore(runtime);
    this.links = new WebLinks(runtime.bus);
  }

  get(actor: FileActor, ref: FileRef): Promise<FileEntry> {
    return this.#bus.request(files.get, { actor, ref });
  }

  /** Yields a folder's entries in order of name, a page at a time. */
  list(actor: FileActor, path: FilePath): AsyncGenerator<FileEntry[]> {
    return this.#bus.pages(files.list, { actor, path });
  }

  /** Yields everything below a folder, a page at a time. */
  walk(actor: FileActor, path: FilePath, filter: FileFilter = {}): AsyncGenerator<FileEntry[]> {
    return this.#bus.pages(files.walk, { ...filter, actor, path });
  }

  async search(actor: FileActor, filter: FileFilter, limit: number): Promise<FileEntry[]> {
    return (await this.#bus.request(files.walk, { ...filter, actor, path: [], limit })).items;
  }

  /** Opens a file, which takes the right to download. Pass either of its forks to `read` for the bytes. */
  open(actor: FileActor, ref: FileRef): Promise<OpenFile> {
    return this.#bus.request(files.open, { actor, ref });
  }

  /** Yields the bytes from `start` up to but not including `end`. */
  read({ pieces }: Content, start?: number, end?: number): AsyncGenerator<Buffer> {
    return readPieces(this.#store, pieces, start, end);
  }

  async hashSets({ sha256 }: Content): Promise<{ tthLeaves: Buffer; ed2kParts: Buffer }> {
    const { tthLeaves, ed2kParts } = await this.#bus.request(files.hashSets, { sha256 });
    return { tthLeaves: Buffer.from(tthLeaves, 'base64'), ed2kParts: Buffer.from(ed2kParts, 'base64') };
  }

  makeFolder(actor: FileActor, path: FilePath, options: NewFolder = {}): Promise<FileEntry> {
    return this.#bus.request(files.makeFolder, { ...options, actor, path, id: randomUUID() });
  }

  makeAlias(actor: FileActor, path: FilePath, target: FilePath): Promise<FileEntry> {
    return this.#bus.request(files.makeAlias, { actor, path, target, id: randomUUID() });
  }

  /** Renames, moves or comments an entry. The actor needs the right only for what really changes. */
  async update(actor: FileActor, path: FilePath, change: EntryChange): Promise<FileEntry> {
    const { id } = await this.get(actor, { path });
    return this.#bus.request(files.update, { ...change, actor, id });
  }

  async remove(actor: FileActor, path: FilePath): Promise<void> {
    const { id } = await this.get(actor, { path });
    await this.#bus.request(files.remove, { actor, id });
  }

  /** Checks the rights and limits for an upload. Any process can then pass the result's id to `claimUpload`, once. */
  planUpload(request: UploadRequest): Promise<PlannedUpload> {
    return this.#bus.request(uploads.begin, { ...request, id: randomUUID() });
  }

  async claimUpload(id: string): Promise<Upload> {
    const { earlier, ...limit } = await this.#bus.request(uploads.claim, { id, writerId: randomUUID() });
    return new Upload(this.#bus, this.#store, id, earlier, limit);
  }

  async beginUpload(request: UploadRequest): Promise<Upload> {
    return this.claimUpload((await this.planUpload(request)).id);
  }

  /** Returns how many bytes of the data fork have been stored for this actor's unfinished upload. */
  async uploadOffset({ actor, target }: UploadRequest): Promise<number> {
    const [unfinished] = await this.#bus.request(uploads.unfinished, { actor, target });
    return unfinished?.received.data ?? 0;
  }

  /** Uploads a whole file that has only a data fork. */
  async put(request: Omit<UploadRequest, 'resume'>, source: ByteSource, details?: FileDetails): Promise<Content> {
    const upload = await this.beginUpload(request);
    const content = await upload.write('data', source, request.size);
    await upload.finish(details);
    return content;
  }

  issueTicket(ticket: Ticket): Promise<number> {
    return this.#bus.request(tickets.issue, { ...ticket, id: randomUUID() });
  }

  redeemTicket(protocol: string, number: number, address: string): Promise<Ticket> {
    return this.#bus.request(tickets.redeem, { protocol, number, address, redeemerId: randomUUID() });
  }

  /** Calls `refresh` soon, and again whenever the library changes. Calls never overlap, and a failed one is retried. */
  watch(what: string, refresh: () => Promise<unknown>): void {
    let seen: number | undefined;
    let settling: NodeJS.Timeout | undefined;
    const check = this.runtime.every(VERSION_CHECK_MS, what, async () => {
      const version = await this.#bus.request(files.version, null, { patienceMs: 0 });
      if (version === seen) return;
      await refresh();
      seen = version;
      checkSoon();
    });
    const checkSoon = (): void => {
      if (settling) return;
      settling = setTimeout(() => {
        settling = undefined;
        check();
      }, SETTLE_MS).unref();
    };
    this.runtime.onStop(this.#bus.subscribe(files.changed, checkSoon));
    check();
  }
}
