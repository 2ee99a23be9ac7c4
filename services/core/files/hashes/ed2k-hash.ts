import type { IHasher } from 'hash-wasm';

const PART_BYTES = 9_728_000;

/**
 * Computes a file's eD2k hash: the MD4 of the MD4s of its parts. As in eMule, a file that ends with a full part gets
 * one more, empty part, and a file of only one part has that part's hash and no list of part hashes.
 */
export class Ed2kHash {
  readonly #parts: Uint8Array[] = [];
  #filled = 0;

  constructor(private readonly md4: IHasher) {
    md4.init();
  }

  update(bytes: Uint8Array): void {
    for (let start = 0; start < bytes.length; ) {
      const taken = bytes.subarray(start, start + PART_BYTES - this.#filled);
      this.md4.update(taken);
      start += taken.length;
      this.#filled += taken.length;
      if (this.#filled === PART_BYTES) this.#endPart();
    }
  }

  finish(): { ed2k: string; ed2kParts: Uint8Array } {
    this.#endPart();
    const parts = Buffer.concat(this.#parts);
    if (this.#parts.length === 1) return { ed2k: parts.toString('hex'), ed2kParts: new Uint8Array() };
    return { ed2k: this.md4.update(parts).digest('hex'), ed2kParts: parts };
  }

  #endPart(): void {
    this.#parts.push(this.md4.digest('binary'));
    this.md4.init();
    this.#filled = 0;
  }
}
