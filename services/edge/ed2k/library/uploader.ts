import { type Connection, malformed, oneLine, type Peer } from '@partyline/edge-kit';
import type { Library } from '@partyline/file-kit';
import { AS_GUEST, bans, ignoring, type Offer, type OpenFile, type Refusal } from '@partyline/model';
import { type Dialect, MAX_SMALL_FILE, PLAIN } from '../codec/fields.ts';
import type { ListedFile } from '../codec/files.ts';
import type { Unreadable } from '../codec/packets.ts';
import {
  type Extensions,
  type Hello,
  type Identity,
  type PeerMessage,
  peerDecoder,
  type Range,
  toPeer,
} from '../codec/peer.ts';
import type { Server } from '../server.ts';
import type { Catalog } from './catalog.ts';
import type { Downloader, RemoteClient, UploadQueue } from './queue.ts';
import { Turn } from './turn.ts';

type Frame = PeerMessage | Unreadable;

/** What the library's connections share. */
export interface LibraryContext {
  server: Server;
  library: Library;
  catalog: Catalog;
  queue: UploadQueue;
  uploaders: Set<Uploader>;
  /** A file list costs far more to write than to ask for, so all clients share one allowance of entries. */
  mayList(entries: number): boolean;
}

/** In the stage `ready`, `client` is who the client said it is in its hello, and `own` is who we said we are. */
type State = { stage: 'hello' } | { stage: 'ready'; client: RemoteClient; own: Identity };

/** The library's side of one connection with a client. */
export class Uploader implements Peer<Frame>, Downloader {
  readonly decoder = peerDecoder();
  /** When the connection last did something that counts against the idle timeout. */
  activeAt = performance.now();
  #state: State = { stage: 'hello' };
  #dialect: Dialect = PLAIN;
  #extensions: Extensions | undefined;
  /** The hash of the file that the client last asked about. */
  #lastAsked: string | undefined;
  /** The current turn, while the client holds a slot. */
  #turn: Turn | undefined;

  /** On a connection that we dialled, `dialledAs` is the identity to send in our hello. */
  constructor(
    private readonly context: LibraryContext,
    readonly connection: Connection,
    private readonly dialledAs?: Identity,
  ) {
    context.uploaders.add(this);
    if (dialledAs) connection.send(toPeer.hello(dialledAs));
  }

  async handle(message: Frame): Promise<void> {
    const { connection, context } = this;
    const state = this.#state;
    if (message.kind === 'unreadable') throw message.refusal;
    if (message.kind === 'info') {
      this.#extensions = message.abilities;
      if (message.wantsAnswer) connection.send(toPeer.infoAnswer(context.server.ports.udp));
      return;
    }
    if (message.kind === 'hello' || message.kind === 'helloAnswer') return this.#receiveHello(message);
    if (state.stage === 'hello') throw malformed('A connection begins with a hello');
    // During a turn, only blocks count as activity, so that other requests cannot keep a slot occupied.
    if (!this.#turn) this.activeAt = performance.now();

    switch (message.kind) {
      case 'name':
        return this.#withFile(message.hash, ({ entry }) => {
          connection.send(toPeer.name(message.hash, entry.name, this.#dialect));
          if (!entry.comment || !this.#extensions?.comments) return;
          connection.send(toPeer.comment(oneLine(entry.comment), this.#dialect));
        });
      case 'status':
        return this.#withFile(message.hash, () => connection.send(toPeer.complete(message.hash)));
      case 'hashSet':
        return this.#withFile(message.hash, async ({ data }) =>
          connection.send(toPeer.hashSet(message.hash, (await context.library.hashSets(data)).ed2kParts)),
        );
      case 'startUpload': {
        const hash = message.hash ?? this.#lastAsked;
        if (!hash) throw malformed('No file has been named');
        return this.#withFile(hash, () => this.#requestSlot(state.client, hash));
      }
      case 'parts':
        return this.#sendBlocks(state.client, message.hash, message.ranges);
      case 'stop':
        this.#turn = undefined;
        return context.queue.cancel(state.client, this);
      case 'changeId':
        state.client.id = message.id;
        return context.queue.connected(state.client, this);
      case 'files':
        return this.#sendList(context.catalog.allFiles, (all) =>
          toPeer.files(this.#describe(all, state.own), this.#dialect),
        );
      case 'folders':
        return this.#sendList(context.catalog.folderNames, (names) => toPeer.folders(names, this.#dialect));
      case 'folder':
        return this.#sendList(context.catalog.filesIn(message.name), (files) =>
          toPeer.folder(message.name, this.#describe(files, state.own), this.#dialect),
        );
    }
  }

  begin(): void {
    this.#turn = new Turn(this.context.library);
    this.activeAt = performance.now();
    this.connection.send(toPeer.accepted());
  }

  /**
   * There is no error message between clients, so a refusal closes the connection. Unsupported messages, such as chat
   * and extensions that we did not announce, are ignored.
   */
  refuse(refusal: Refusal): void {
    if (refusal.code !== 'unsupported') this.connection.close(refusal);
  }

  farewell(): void {}

  notice(): void {}

  closed(): void {
    this.context.uploaders.delete(this);
    if (this.#state.stage === 'ready') this.context.queue.release(this.#state.client, this);
  }

  async #receiveHello({ kind, userHash, id, port, dialect, abilities }: Hello & { kind: string }): Promise<void> {
    const { connection } = this;
    const { server, queue } = this.context;
    if (this.#state.stage !== 'hello') throw malformed('A connection has one hello');
    await this.#checkNotBanned();
    const own = this.dialledAs ?? server.identity('library', await server.ownId(connection.addresses));
    if (connection.closed) return;
    const client = { address: connection.address, userHash, id, port };
    this.#state = { stage: 'ready', client, own };
    this.#dialect = dialect;
    this.#extensions = abilities ?? this.#extensions;
    connection.admit();
    if (kind === 'hello') connection.send(toPeer.helloAnswer(own));
    queue.connected(client, this);
  }

  #checkNotBanned(): Promise<void> {
    return this.context.server.edge.bus.request(bans.checkAddress, { address: this.connection.address });
  }

  /**
   * Opens a file for `use`, or tells the client that there is none. Rights and bans are checked every time, so that a
   * download stops as soon as it is no longer allowed.
   */
  async #withFile(hash: string, use: (file: OpenFile) => unknown): Promise<void> {
    const opened = this.context.library.open(AS_GUEST, { ed2k: hash }).catch(ignoring('not-found', 'forbidden'));
    const [file] = await Promise.all([opened, this.#checkNotBanned()]);
    if (this.connection.closed) return;
    if (!file || !this.#canReceive(file.data)) return this.connection.send(toPeer.noSuchFile(hash));
    this.#lastAsked = hash;
    await use(file);
  }

  #canReceive({ size }: { size: number }): boolean {
    return size <= MAX_SMALL_FILE || this.#dialect.largeFiles;
  }

  #sendList<Item>(items: Item[] | undefined, encode: (items: Item[]) => Buffer): Promise<void> {
    const allowed = items && this.context.mayList(items.length);
    return this.connection.sendPages([allowed ? encode(items) : toPeer.browseDenied()]);
  }

  *#describe(files: Iterable<Offer>, own: Identity): Generator<ListedFile> {
    for (const file of files) if (this.#canReceive(file)) yield { ...file, owner: own };
  }

  #requestSlot(client: RemoteClient, hash: string): void {
    if (this.#turn) {
      this.connection.send(toPeer.accepted());
      return;
    }
    const rank = this.context.queue.ask(client, hash, this);
    if (rank === undefined) this.connection.close();
    else if (rank > 0) this.connection.send(toPeer.rank(rank, this.#extensions !== undefined));
  }

  async #sendBlocks(client: RemoteClient, hash: string, ranges: Range[]): Promise<void> {
    const { queue, server } = this.context;
    const turn = this.#turn;
    // Requests may still be on their way when a turn ends.
    if (!turn) return;
    await this.#withFile(hash, async ({ data }) => {
      for (const range of turn.unsent(hash, ranges)) {
        await this.connection.sendPages([
          await turn.packets(hash, data, range, this.#extensions?.compression ?? false),
        ]);
        this.activeAt = performance.now();
      }
    });
    if (this.connection.closed || !turn.isUsedUp(server.edge.settings) || !queue.hasWaitingClient) return;
    this.#turn = undefined;
    this.connection.send(toPeer.turnEnded());
    queue.release(client, this);
    this.#requestSlot(client, hash);
  }
}
