import { promisify } from 'node:util';
import { deflate } from 'node:zlib';
import { malformed } from '@partyline/edge-kit';
import type { Library } from '@partyline/file-kit';
import type { Content } from '@partyline/model';
import { type Range, toPeer } from '../codec/peer.ts';
import type { Settings } from '../settings.ts';

/** The most that one range may ask for is three blocks of 180 KiB, as in eMule. */
const MAX_RANGE_BYTES = 3 * 184_320;
const REMEMBERED_RANGES = 9;

const compress = promisify(deflate);

/** One client's turn at an upload slot. It encodes the blocks, and counts the bytes and the time used. */
export class Turn {
  #sentBytes = 0;
  readonly #began = performance.now();
  readonly #recent: string[] = [];

  constructor(private readonly library: Library) {}

  /** Time counts as well as bytes, or a client could keep its slot for good by asking for a byte now and then. */
  isUsedUp({ turnBytes, turnSeconds }: Settings): boolean {
    return this.#sentBytes >= turnBytes || performance.now() - this.#began >= turnSeconds * 1000;
  }

  /**
   * COMPAT: aMule and eMule repeat each range that they are still waiting for, and want it only once. This returns the
   * ranges that were not asked for lately.
   */
  unsent(hash: string, ranges: Range[]): Range[] {
    const unsent = ranges.filter(({ start, end }) => {
      const key = `${hash} ${start} ${end}`;
      return !this.#recent.includes(key) && this.#recent.push(key);
    });
    this.#recent.splice(0, this.#recent.length - REMEMBERED_RANGES);
    return unsent;
  }

  async packets(hash: string, data: Content, range: Range, compression: boolean): Promise<Buffer> {
    const { start, end } = range;
    if (start > end || end > data.size || end - start > MAX_RANGE_BYTES) {
      throw malformed(`A range must lie within its file, and have at most ${MAX_RANGE_BYTES} bytes`);
    }
    const chunks: Buffer[] = [];
    for await (const chunk of this.library.read(data, start, end)) chunks.push(chunk);
    const bytes = Buffer.concat(chunks);
    const compressed = compression ? await compress(bytes, { level: 1 }) : bytes;
    this.#sentBytes += bytes.length;
    if (compressed.length < bytes.length) return toPeer.compressedBlock(hash, range, compressed);
    return toPeer.block(hash, range, bytes);
  }
}
