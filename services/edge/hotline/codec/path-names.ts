// Encodes the names of files and news groups. A name that the encoding cannot spell is sent as a stand-in. When a
// client sends a stand-in back, the real name is found by searching its folder.

import { type TextEncoding, wireNames } from '@partyline/edge-kit';
import { isRefusal } from '@partyline/model';
import { parsePath } from './layouts.ts';

const STAND_IN = /--[0-9a-z]{7}(\.\w{1,8})?$/;
const EXTENSION_BEFORE_TAG = /(\.\w{1,8})(--\w{7})$/;
const MAX_STAND_IN_BYTES = 200;

/** Lists what a folder or a news bundle holds, a page at a time. */
export type Children = (path: string[]) => AsyncIterable<{ name: string }[]>;

export class PathNames {
  readonly #standIn: (name: string) => string;

  /** With `macSeparators`, a name's `:` is `/` on the wire, since each is the other side's path separator. */
  constructor(
    private readonly encoding: TextEncoding,
    private readonly macSeparators: boolean,
  ) {
    this.#standIn = wireNames({ encoding, maxBytes: MAX_STAND_IN_BYTES });
  }

  encode(name: string): Buffer {
    const spelled = this.encoding.canEncode(name) ? name : this.#standIn(name).replace(EXTENSION_BEFORE_TAG, '$2$1');
    return this.encoding.encode(this.macSeparators ? spelled.replaceAll(':', '/') : spelled);
  }

  decode(bytes: Buffer): string {
    const name = this.encoding.decode(bytes);
    return this.macSeparators ? name.replaceAll('/', ':') : name;
  }

  /** Returns the real names in a path field, followed by that of `last` if it is given. */
  async resolve(children: Children, field: Buffer | undefined, last?: Buffer): Promise<string[]> {
    const path: string[] = [];
    for (const bytes of [...parsePath(field), ...(last ? [last] : [])]) {
      const name = this.decode(bytes);
      path.push((STAND_IN.test(name) && (await this.#find(children(path), bytes))) || name);
    }
    return path;
  }

  async #find(pages: ReturnType<Children>, bytes: Buffer): Promise<string | undefined> {
    try {
      for await (const page of pages) {
        const found = page.find(({ name }) => this.encode(name).equals(bytes));
        if (found) return found.name;
      }
    } catch (error) {
      // A drop box takes uploads under any name, though it cannot be listed.
      if (!isRefusal(error, 'forbidden')) throw error;
    }
    return undefined;
  }
}
