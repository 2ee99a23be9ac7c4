const EMPTY = Buffer.alloc(0);

/**
 * Holds bytes that are not yet a whole frame. Appending takes linear time in all, and an empty queue holds no buffer.
 */
export class ByteQueue {
  #buffer: Buffer = EMPTY;
  #start = 0;
  #end = 0;

  get length(): number {
    return this.#end - this.#start;
  }

  push(chunk: Buffer): void {
    if (this.length === 0) {
      [this.#buffer, this.#start, this.#end] = [chunk, 0, chunk.length];
      return;
    }
    if (this.#end + chunk.length > this.#buffer.length) {
      // The bytes move to a new buffer, because frames that were already taken are views of the old one.
      const grown = Buffer.allocUnsafe(2 * (this.length + chunk.length));
      this.#end = this.peek().copy(grown);
      [this.#buffer, this.#start] = [grown, 0];
    }
    this.#end += chunk.copy(this.#buffer, this.#end);
  }

  peek(): Buffer {
    return this.#buffer.subarray(this.#start, this.#end);
  }

  take(count: number): Buffer {
    const taken = this.peek().subarray(0, count);
    this.#start += taken.length;
    if (this.length === 0) [this.#buffer, this.#start, this.#end] = [EMPTY, 0, 0];
    return taken;
  }
}
