// The Tiger tree hash (TTH), as the THEX specification defines it.

import { TIGER_BYTES, tiger } from './tiger.ts';

const SEGMENT_BYTES = 1024;
const LEAF = 0;
const BRANCH = 1;
const BASE32 = 'ABCDEFGHIJKLMNOPQRSTUVWXYZ234567';
/** Direct Connect clients verify no block that is smaller than this. */
const MIN_BLOCK_BYTES = 64 * 1024;
const MAX_BLOCKS = 1024;

/**
 * Returns the root of a tree. It overwrites the nodes of each level with those of the level above, and a node without a
 * sibling moves up as it is.
 */
function rootOf(nodes: Uint8Array): Uint8Array {
  for (let count = nodes.length / TIGER_BYTES; count > 1; count = Math.ceil(count / 2)) {
    for (let left = 0; left < count; left += 2) {
      const [from, to] = [left * TIGER_BYTES, (left / 2) * TIGER_BYTES];
      if (left + 1 < count) tiger(BRANCH, nodes.subarray(from, from + 2 * TIGER_BYTES), nodes, to);
      else nodes.copyWithin(to, from, from + TIGER_BYTES);
    }
  }
  return nodes.subarray(0, TIGER_BYTES);
}

function base32(bytes: Uint8Array): string {
  const bits = Array.from(bytes, (byte) => byte.toString(2).padStart(8, '0')).join('');
  return bits.replace(/.{1,5}/g, (digit) => BASE32.charAt(Number.parseInt(digit.padEnd(5, '0'), 2)));
}

/** Computes a file's TTH. It keeps the level of the tree whose nodes each cover one block: a downloader's "leaves". */
export class TigerTree {
  readonly #blocks: Buffer[] = [];
  readonly #segments: Uint8Array;
  #filled = 0;

  constructor(size: number) {
    let blockBytes = MIN_BLOCK_BYTES;
    while (blockBytes * MAX_BLOCKS < size) blockBytes *= 2;
    this.#segments = new Uint8Array((blockBytes / SEGMENT_BYTES) * TIGER_BYTES);
    if (size === 0) this.#addSegment(new Uint8Array());
  }

  /** Adds the file's next bytes. Each call but the last must bring a multiple of 1,024 bytes. */
  update(bytes: Uint8Array): void {
    for (let start = 0; start < bytes.length; start += SEGMENT_BYTES) {
      this.#addSegment(bytes.subarray(start, start + SEGMENT_BYTES));
    }
  }

  finish(): { tth: string; tthLeaves: Uint8Array } {
    if (this.#filled > 0) this.#endBlock();
    return { tth: base32(rootOf(Buffer.concat(this.#blocks))), tthLeaves: Buffer.concat(this.#blocks) };
  }

  #addSegment(segment: Uint8Array): void {
    tiger(LEAF, segment, this.#segments, this.#filled);
    this.#filled += TIGER_BYTES;
    if (this.#filled === this.#segments.length) this.#endBlock();
  }

  #endBlock(): void {
    this.#blocks.push(Buffer.from(rootOf(this.#segments.subarray(0, this.#filled))));
    this.#filled = 0;
  }
}
