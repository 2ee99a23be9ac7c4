import { addressGroup } from '@partyline/runtime';

/** Each user can hold one, on one connection, until that closes. */
export class Slots {
  readonly #holders = new Map<string, { connection: object; address: string }>();

  constructor(
    readonly total: number,
    private readonly perAddress = total,
  ) {}

  get free(): number {
    return this.total - this.#holders.size;
  }

  take(userId: string, from: string, connection: object): boolean {
    const address = addressGroup(from);
    const held = [...this.#holders.values()].filter((holder) => holder.address === address).length;
    if (!this.#holders.has(userId) && this.free > 0 && held < this.perAddress)
      this.#holders.set(userId, { connection, address });
    return this.#holders.get(userId)?.connection === connection;
  }

  release(connection: object): void {
    for (const [userId, holder] of this.#holders) if (holder.connection === connection) this.#holders.delete(userId);
  }
}
