/** Each user can hold one, on one connection, until that closes. */
export class Slots {
  readonly #holders = new Map<string, object>();

  constructor(readonly total: number) {}

  get free(): number {
    return this.total - this.#holders.size;
  }

  take(userId: string, connection: object): boolean {
    if (!this.#holders.has(userId) && this.free > 0) this.#holders.set(userId, connection);
    return this.#holders.get(userId) === connection;
  }

  release(connection: object): void {
    for (const [userId, holder] of this.#holders) if (holder === connection) this.#holders.delete(userId);
  }
}
