import { isDeepStrictEqual } from 'node:util';
import { type Bus, Lane } from '@partyline/bus';
import { extensionsOf, type Library } from '@partyline/file-kit';
import { AS_GUEST, type Offer, type ShareCommands, shares } from '@partyline/model';
import { NETWORK } from '../server.ts';

const PER_COMMAND = 500;
const NO_LIMIT = 2 ** 31 - 1;

/** Clients publish and search for archives and disk images as programs. */
const EXTENSIONS = {
  Audio: extensionsOf('audio', 'it midi oga s3m xm'),
  Video: extensionsOf('video', 'qt rmvb ts'),
  Image: extensionsOf('picture'),
  Doc: extensionsOf('document', 'chm xml'),
  Pro: [...extensionsOf('archive', 'bin cab cue dmg dsk img iso'), ...extensionsOf('program', 'apk deb rpm')],
};
const TYPES = new Map(Object.entries(EXTENSIONS).flatMap(([type, all]) => all.map((one) => [one, type])));

function offerOf(hash: string, name: string, size: number): Offer {
  const type = TYPES.get(/\.([^.]+)$/.exec(name.toLowerCase())?.[1] ?? '');
  return { hash, size, name, complete: true, attributes: type ? { type } : {} };
}

/** What a guest may download, kept here for listings and in the index for searches. */
export class Catalog {
  /** By hash. Equal files are one file, under the first of their names. */
  files = new Map<string, Offer>();
  /** By path, such as `/Games`. */
  folders = new Map<string, Offer[]>();
  /** Its own, so that logins do not wait behind a large library. */
  readonly #lane: Lane<ShareCommands>;

  constructor(
    private readonly bus: Bus,
    private readonly library: Library,
  ) {
    this.#lane = new Lane(bus, shares.commands);
    library.watch('offering the library on eD2k', async () => {
      await this.#read();
      await this.#publish();
    });
  }

  async #read(): Promise<void> {
    const [files, folders] = [new Map<string, Offer>(), new Map<string, Offer[]>()];
    // The network has no empty files.
    for await (const page of this.library.walk(AS_GUEST, [], { kind: 'file', minSize: 1 })) {
      for (const { ed2k, name, size, path } of page) {
        if (!ed2k) continue;
        const offer = offerOf(ed2k, name, size);
        const folder = `/${path.slice(0, -1).join('/')}`;
        if (!files.has(ed2k)) files.set(ed2k, offer);
        if (!folders.get(folder)?.push(offer)) folders.set(folder, [offer]);
      }
    }
    [this.files, this.folders] = [files, folders];
  }

  /** Every process does this. Each compares with the index itself, so whichever comes last leaves it right. */
  async #publish(): Promise<void> {
    const { sharerId } = await this.bus.request(shares.library, { network: NETWORK });
    const missing = new Map(this.files);
    for await (const page of this.bus.pages(shares.offers, { sharerId })) {
      for (const offer of page) if (isDeepStrictEqual(offer, missing.get(offer.hash))) missing.delete(offer.hash);
      const hashes = page.map(({ hash }) => hash).filter((hash) => !this.files.has(hash));
      if (hashes.length > 0) await this.#lane.send('withdraw', { sharerId, hashes });
    }
    for (const offers = [...missing.values()]; offers.length > 0; ) {
      await this.#lane.send('offer', { sharerId, offers: offers.splice(0, PER_COMMAND), maxOffers: NO_LIMIT });
    }
  }
}
