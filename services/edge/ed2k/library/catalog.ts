import { isDeepStrictEqual } from 'node:util';
import { type Bus, Lane } from '@partyline/bus';
import { extensionsOf, type Library, type OfferedFile, OfferedFiles } from '@partyline/file-kit';
import { type Offer, type ShareCommands, shares } from '@partyline/model';
import { NETWORK } from '../server.ts';

const PER_COMMAND = 500;
const NO_LIMIT = 2 ** 31 - 1;

/** The file extensions of each eD2k type. Clients count archives and disk images as programs. */
const EXTENSIONS = {
  Audio: extensionsOf('audio', 'it midi oga s3m xm'),
  Video: extensionsOf('video', 'qt rmvb ts'),
  Image: extensionsOf('picture'),
  Doc: extensionsOf('document', 'chm xml'),
  Pro: [...extensionsOf('archive', 'bin cab cue dmg dsk img iso'), ...extensionsOf('program', 'apk deb rpm')],
};
const TYPES = new Map(Object.entries(EXTENSIONS).flatMap(([type, all]) => all.map((one) => [one, type])));

/** A file is offered once it has been hashed, unless it is empty: eD2k has no empty files. */
const isOffered = ({ ed2k, size }: OfferedFile): boolean => ed2k !== null && size > 0;
const hashOf = ({ ed2k }: OfferedFile): string => ed2k ?? '';
const folderOf = ({ path }: OfferedFile): string => `/${path.slice(0, -1).join('/')}`;

function byPath(one: OfferedFile, other: OfferedFile): number {
  return one.path.join('\0').toLowerCase() < other.path.join('\0').toLowerCase() ? -1 : 1;
}

const firstOf = (copies: Iterable<OfferedFile>): OfferedFile[] => [...copies].sort(byPath).slice(0, 1);

function addTo(groups: Map<string, Set<OfferedFile>>, key: string, file: OfferedFile): void {
  groups.set(key, (groups.get(key) ?? new Set<OfferedFile>()).add(file));
}

function removeFrom(groups: Map<string, Set<OfferedFile>>, key: string, file: OfferedFile): void {
  const group = groups.get(key);
  if (group?.delete(file) && group.size === 0) groups.delete(key);
}

function offerOf(file: OfferedFile): Offer {
  const [hash, name, size] = [hashOf(file), file.path.at(-1) ?? '', file.size];
  const type = TYPES.get(/\.([^.]+)$/.exec(name.toLowerCase())?.[1] ?? '');
  return { hash, size, name, complete: true, attributes: type ? { type } : {} };
}

/**
 * The files that a guest may download. They are kept in memory for browsing, and published to the index for searches.
 */
export class Catalog {
  /** The offers by hash. Files with equal content make one offer, under the name whose path sorts first. */
  readonly files = new Map<string, Offer>();
  /** The files of each folder, by its path, such as `/Games`. */
  readonly #folders = new Map<string, Set<OfferedFile>>();
  /** The files that have each hash. */
  readonly #copies = new Map<string, Set<OfferedFile>>();
  /** The hashes whose index entries may be out of date. It is undefined until the whole index has been compared. */
  #unpublished: Set<string> | undefined;
  #sorted: Offer[] | undefined;
  /** The catalog has a lane of its own, so that logins do not wait behind a large library. */
  readonly #lane: Lane<ShareCommands>;

  constructor(
    private readonly bus: Bus,
    library: Library,
  ) {
    this.#lane = new Lane(bus, shares.commands);
    OfferedFiles.follow(library, 'offering the library on eD2k', {
      changed: (removed, added) => this.#apply(removed.filter(isOffered), added.filter(isOffered)),
      settled: () => this.#publish(),
    });
  }

  /** One offer for each hash, in the order of their paths. */
  get allFiles(): Offer[] {
    this.#sorted ??= [...this.#copies.values()].flatMap(firstOf).sort(byPath).map(offerOf);
    return this.#sorted;
  }

  get folderNames(): string[] {
    return [...this.#folders.keys()].sort();
  }

  filesIn(folder: string): Offer[] | undefined {
    const files = this.#folders.get(folder);
    return files && [...files].sort(byPath).map(offerOf);
  }

  #apply(removed: OfferedFile[], added: OfferedFile[]): void {
    this.#sorted = undefined;
    for (const file of removed) {
      removeFrom(this.#folders, folderOf(file), file);
      removeFrom(this.#copies, hashOf(file), file);
    }
    for (const file of added) {
      addTo(this.#folders, folderOf(file), file);
      addTo(this.#copies, hashOf(file), file);
    }
    for (const hash of new Set([...removed, ...added].map(hashOf))) {
      const [first] = firstOf(this.#copies.get(hash) ?? []);
      const offer = first && offerOf(first);
      if (isDeepStrictEqual(offer, this.files.get(hash))) continue;
      if (offer) this.files.set(hash, offer);
      else this.files.delete(hash);
      this.#unpublished?.add(hash);
    }
  }

  /**
   * Brings the index up to date. Every process hears of every change and publishes it, so whichever comes last leaves
   * the index right.
   */
  async #publish(): Promise<void> {
    const { sharerId } = await this.bus.request(shares.library, { network: NETWORK });
    this.#unpublished ??= await this.#differences(sharerId);
    for (const due = [...this.#unpublished]; due.length > 0; ) {
      const some = due.splice(0, PER_COMMAND);
      const offers = some.flatMap((hash) => this.files.get(hash) ?? []);
      const hashes = some.filter((hash) => !this.files.has(hash));
      if (hashes.length > 0) await this.#lane.send('withdraw', { sharerId, hashes });
      if (offers.length > 0) await this.#lane.send('offer', { sharerId, offers, maxOffers: NO_LIMIT });
    }
    this.#unpublished.clear();
  }

  /** Returns the hashes for which the index and this catalog disagree. */
  async #differences(sharerId: string): Promise<Set<string>> {
    const differing = new Set(this.files.keys());
    for await (const page of this.bus.pages(shares.offers, { sharerId })) {
      for (const offer of page) {
        if (isDeepStrictEqual(offer, this.files.get(offer.hash))) differing.delete(offer.hash);
        else differing.add(offer.hash);
      }
    }
    return differing;
  }
}
