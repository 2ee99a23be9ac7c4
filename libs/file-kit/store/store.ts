/**
 * Where file bytes are kept. An object has one writer, only ever grows, and its name is never used again.
 * So nothing that has been hashed can change, and a removal cannot hit what someone is about to store.
 */
export interface BlobStore {
  /** Resolves once the bytes would survive a crash. */
  write(object: string, source: AsyncIterable<Buffer>): Promise<void>;
  /** Yields the bytes from `start` up to but not including `end`. */
  read(object: string, start: number, end: number): AsyncIterable<Buffer>;
  /** Returns an object's size, or zero if there is no such object. */
  size(object: string): Promise<number>;
  remove(object: string): Promise<void>;
  freeBytes(): Promise<number>;
}
