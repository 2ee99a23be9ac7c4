import type { Lane } from '@partyline/bus';
import { type GuestCommands, nameKey, type User } from '@partyline/model';

/**
 * Claims and changes the names of this process's guests. Giving a name back takes several steps in the core, and a
 * claim waits for them, so that someone who reconnects at once does not find their own name taken.
 */
export class GuestNames {
  /** The releases that are under way, by name key. */
  readonly #releases = new Map<string, Promise<void>>();

  constructor(private readonly lane: Lane<GuestCommands>) {}

  claim(request: GuestCommands['claim']['input']): Promise<User> {
    const { lane } = this;
    const released = this.#releases.get(nameKey(request.name)) ?? Promise.resolve();
    const claim = released.then(() => lane.send('claim', request));
    return lane.unlessStalled(claim).catch((error) => {
      // The claim cannot be called back. If it goes through after the outage, nobody is there to use the name.
      claim.then(({ id }) => lane.send('release', { userId: id })).catch(() => {});
      throw error;
    });
  }

  async rename(request: GuestCommands['rename']['input']): Promise<User> {
    await this.#releases.get(nameKey(request.name));
    return this.lane.send('rename', request);
  }

  /** Holds back claims of `name` until `release` has finished. */
  async whileReleasing(name: string, release: Promise<void>): Promise<void> {
    const key = nameKey(name);
    this.#releases.set(key, release);
    await release;
    if (this.#releases.get(key) === release) this.#releases.delete(key);
  }
}
