import { type Connection, malformed, oneLine, type Peer } from '@partyline/edge-kit';
import type { Library } from '@partyline/file-kit';
import { AS_GUEST, bans, ignoring, type Offer, type OpenFile, type Refusal } from '@partyline/model';
import { type Dialect, MAX_SMALL_FILE, PLAIN } from '../codec/fields.ts';
import type { ListedFile } from '../codec/files.ts';
import type { Unreadable } from '../codec/packets.ts';
import {
  type Abilities,
  type Hello,
  type Identity,
  type PeerMessage,
  peerDecoder,
  type Range,
  toPeer,
} from '../codec/peer.ts';
import type { Server } from '../server.ts';
import type { Catalog } from './catalog.ts';
import type { Applicant, Downloader, UploadQueue } from './queue.ts';
import { Turn } from './turn.ts';

type Frame = PeerMessage | Unreadable;

/** What the library's connections share. */
export interface Shelf {
  server: Server;
  library: Library;
  catalog: Catalog;
  queue: UploadQueue;
  uploaders: Set<Uploader>;
  /** A listing costs far more to write than to ask for, so all clients share one allowance. */
  mayList(entries: number): boolean;
}

interface Met {
  client: Applicant;
  own: Identity;
}

/** The library's side of one connection with a client. */
export class Uploader implements Peer<Frame>, Downloader {
  readonly decoder = peerDecoder();
  activeAt = performance.now();
  #met: Met | undefined;
  #dialect: Dialect = PLAIN;
  #abilities: Abilities | undefined;
  #lastAsked: string | undefined;
  #turn: Turn | undefined;

  /** `calledAs` is who we said we are, on a connection that we made. */
  constructor(
    private readonly shelf: Shelf,
    readonly connection: Connection,
    private readonly calledAs?: Identity,
  ) {
    shelf.uploaders.add(this);
    if (calledAs) connection.send(toPeer.hello(calledAs));
  }

  async handle(message: Frame): Promise<void> {
    const { connection, shelf } = this;
    const met = this.#met;
    if (message.kind === 'unreadable') throw message.refusal;
    if (message.kind === 'info') {
      this.#abilities = message.abilities;
      if (message.wantsAnswer) connection.send(toPeer.infoAnswer(shelf.server.ports.udp));
      return;
    }
    if (message.kind === 'hello' || message.kind === 'helloAnswer') return this.#meet(message);
    if (!met) throw malformed('A connection begins with a hello');
    // Only blocks keep a slot.
    if (!this.#turn) this.activeAt = performance.now();

    switch (message.kind) {
      case 'name':
        return this.#withFile(message.hash, ({ entry }) => {
          connection.send(toPeer.name(message.hash, entry.name, this.#dialect));
          if (!entry.comment || !this.#abilities?.comments) return;
          connection.send(toPeer.comment(oneLine(entry.comment), this.#dialect));
        });
      case 'status':
        return this.#withFile(message.hash, () => connection.send(toPeer.complete(message.hash)));
      case 'hashSet':
        return this.#withFile(message.hash, async ({ data }) =>
          connection.send(toPeer.hashSet(message.hash, (await shelf.library.hashSets(data)).ed2kParts)),
        );
      case 'startUpload': {
        const hash = message.hash ?? this.#lastAsked;
        if (!hash) throw malformed('No file has been named');
        return this.#withFile(hash, () => this.#apply(met.client, hash));
      }
      case 'parts':
        return this.#sendBlocks(met.client, message.hash, message.ranges);
      case 'stop':
        this.#turn = undefined;
        return shelf.queue.cancel(met.client, this);
      case 'changeId':
        met.client.id = message.id;
        return shelf.queue.arrives(met.client, this);
      case 'files':
        return this.#list(shelf.catalog.allFiles, (all) => toPeer.files(this.#listed(all, met), this.#dialect));
      case 'folders':
        return this.#list(shelf.catalog.folderNames, (names) => toPeer.folders(names, this.#dialect));
      case 'folder':
        return this.#list(shelf.catalog.filesIn(message.name), (files) =>
          toPeer.folder(message.name, this.#listed(files, met), this.#dialect),
        );
    }
  }

  begin(): void {
    this.#turn = new Turn(this.shelf.library);
    this.activeAt = performance.now();
    this.connection.send(toPeer.accepted());
  }

  /** Between clients there is no error message. Chat and extensions that we did not announce are passed over. */
  refuse(refusal: Refusal): void {
    if (refusal.code !== 'unsupported') this.connection.close(refusal);
  }

  farewell(): void {}

  notice(): void {}

  closed(): void {
    this.shelf.uploaders.delete(this);
    if (this.#met) this.shelf.queue.release(this.#met.client, this);
  }

  async #meet({ kind, userHash, id, port, dialect, abilities }: Hello & { kind: string }): Promise<void> {
    const { connection } = this;
    const { server, queue } = this.shelf;
    if (this.#met) throw malformed('A connection has one hello');
    await this.#checkNotBanned();
    const own = this.calledAs ?? server.identity('library', await server.ownId(connection.addresses));
    if (connection.closed) return;
    this.#met = { client: { address: connection.address, userHash, id, port }, own };
    this.#dialect = dialect;
    this.#abilities = abilities ?? this.#abilities;
    connection.admit();
    if (kind === 'hello') connection.send(toPeer.helloAnswer(own));
    queue.arrives(this.#met.client, this);
  }

  #checkNotBanned(): Promise<void> {
    return this.shelf.server.edge.bus.request(bans.checkAddress, { address: this.connection.address });
  }

  /** The files service is asked every time, so that what a guest may no longer have stops at once. */
  async #withFile(hash: string, use: (file: OpenFile) => unknown): Promise<void> {
    const opened = this.shelf.library.open(AS_GUEST, { ed2k: hash }).catch(ignoring('not-found', 'forbidden'));
    const [file] = await Promise.all([opened, this.#checkNotBanned()]);
    if (this.connection.closed) return;
    if (!file || !this.#canTake(file.data)) return this.connection.send(toPeer.noSuchFile(hash));
    this.#lastAsked = hash;
    await use(file);
  }

  #canTake({ size }: { size: number }): boolean {
    return size <= MAX_SMALL_FILE || this.#dialect.largeFiles;
  }

  #list<Item>(items: Item[] | undefined, encode: (items: Item[]) => Buffer): Promise<void> {
    const allowed = items && this.shelf.mayList(items.length);
    return this.connection.sendPages([allowed ? encode(items) : toPeer.listingDenied()]);
  }

  *#listed(files: Iterable<Offer>, { own }: Met): Generator<ListedFile> {
    for (const file of files) if (this.#canTake(file)) yield { ...file, owner: own };
  }

  #apply(client: Applicant, hash: string): void {
    if (this.#turn) {
      this.connection.send(toPeer.accepted());
      return;
    }
    const rank = this.shelf.queue.ask(client, hash, this);
    if (rank === undefined) this.connection.close();
    else if (rank > 0) this.connection.send(toPeer.rank(rank, this.#abilities !== undefined));
  }

  async #sendBlocks(client: Applicant, hash: string, ranges: Range[]): Promise<void> {
    const { queue, server } = this.shelf;
    const turn = this.#turn;
    // Requests may still be on their way when a turn ends.
    if (!turn) return;
    await this.#withFile(hash, async ({ data }) => {
      for (const range of turn.fresh(hash, ranges)) {
        await this.connection.sendPages([await turn.packets(hash, data, range, this.#abilities?.compression ?? false)]);
        this.activeAt = performance.now();
      }
    });
    if (this.connection.closed || !turn.isUsedUp(server.edge.settings) || !queue.inDemand) return;
    this.#turn = undefined;
    this.connection.send(toPeer.turnEnded());
    queue.release(client, this);
    this.#apply(client, hash);
  }
}
