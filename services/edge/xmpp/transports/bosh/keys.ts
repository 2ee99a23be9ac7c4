import { createHash } from 'node:crypto';
import type { Attributes } from '../../xml/element.ts';

const sha1 = (text: string): string => createHash('sha1').update(text).digest('hex');

/** XEP-0124, section 15: each request's key hashes to the one before, so an eavesdropper cannot make the next. */
export class KeySequence {
  #expectedHash: string | undefined;

  /**
   * Whether a request has the next key. It must be given every request, the first included, in the order of their rids.
   */
  accepts({ key, newkey }: Attributes): boolean {
    const expected = this.#expectedHash?.toLowerCase();
    if (expected !== undefined && !(key && (sha1(key) === expected || sha1(key.toLowerCase()) === expected)))
      return false;
    this.#expectedHash = newkey ?? key;
    return true;
  }
}
