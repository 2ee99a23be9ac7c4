// Decides who may enter a room.

import type { Core } from '@partyline/core-kit';
import { type Affiliation, futureHolderOf, isGuest, type JoinRequest, Refusal } from '@partyline/model';
import { addressGroup, TokenBuckets } from '@partyline/runtime';
import type { LockedRoom } from './locked-room.ts';
import { atLeast } from './ranks.ts';

export class Admission {
  /**
   * These limit wrong passwords: the first for each address in each room, and the second for each address in all rooms.
   */
  readonly #guessesPerRoom: TokenBuckets;
  readonly #guesses: TokenBuckets;

  constructor(private readonly core: Core) {
    const { failedLoginsPerMinute: perRoom, failedLoginsPerAddress } = core.settings.limits;
    const inAll = Math.max(perRoom, failedLoginsPerAddress);
    this.#guessesPerRoom = new TokenBuckets(perRoom / 60, perRoom);
    this.#guesses = new TokenBuckets(inAll / 60, inAll);
  }

  async checkMayEnter(room: LockedRoom, request: JoinRequest, affiliation: Affiliation): Promise<void> {
    const { name, config } = room.row;
    if (affiliation === 'outcast' || (affiliation === 'none' && (await this.#nickIsBanned(room, request)))) {
      throw new Refusal('banned', `You are banned from ${name}`);
    }
    if (config.locked && affiliation !== 'owner') throw new Refusal('locked', `${name} is not open yet`);
    if (config.membersOnly && !atLeast(affiliation, 'member')) {
      throw new Refusal('members-only', `${name} is for members only`);
    }
    if (request.actor.role !== 'operator') this.#checkPassword(room, request);
  }

  async warnIfSecretChanged(): Promise<void> {
    const sample = await this.core.db.sql<{ name: string; password: string }>`
      select name, password from rooms where password is not null and destroyed_at is null limit 200`;
    const shut = sample.filter(({ password }) => this.core.sealer.unseal(password) === undefined);
    if (shut.length === 0) return;
    const examples = shut.slice(0, 5).map(({ name }) => name);
    this.core.warnOfChangedSecret(
      `give each room that has a password a new one, beginning with ${examples.join(', ')}`,
    );
  }

  /** Some protocols give a guest a random name, so a ban has to go by the nick, which is all that stays the same. */
  async #nickIsBanned(room: LockedRoom, { actor, nick }: JoinRequest): Promise<boolean> {
    if (!isGuest(actor) || nick === undefined || nick === actor.name) return false;
    return (await room.recordOf(futureHolderOf(nick))).affiliation === 'outcast';
  }

  #checkPassword({ id, row: { name, password } }: LockedRoom, request: JoinRequest): void {
    if (password === null) return;
    const wrong = new Refusal('bad-credentials', `${name} needs the right password`);
    // Clients first try without a password, to learn whether to ask their user. That does not count as a guess.
    if (request.password === undefined) throw wrong;
    const address = this.core.settings.rateLimits && request.address && addressGroup(request.address);
    const buckets = address ? [this.#guessesPerRoom.of(`${address} ${id}`), this.#guesses.of(address)] : [];
    if (buckets.some((bucket) => bucket.wait() > 0))
      throw new Refusal('rate-limited', 'Too many wrong passwords; wait a minute');
    if (request.password === this.core.sealer.unseal(password)) return;
    for (const bucket of buckets) bucket.take();
    throw wrong;
  }
}
