// Limits what one address may hold at a time: connections, and their like on other transports, such as UDP sessions.

import { Refusal } from '@partyline/model';
import { addressGroup, type GeneralSettings } from '@partyline/runtime';

export function limitPerAddress({ rateLimits, limits }: GeneralSettings): number {
  return rateLimits ? limits.connectionsPerAddress : Number.POSITIVE_INFINITY;
}

/** Returns how many of a few places, such as download slots, one address may take. The rest are left for others. */
export function sharePerAddress({ rateLimits }: GeneralSettings, places: number): number {
  return rateLimits ? Math.ceil((3 * places) / 4) : places;
}

export function tooManyFromAddress(limit: number, what: string): Refusal {
  return new Refusal('rate-limited', `At most ${limit} ${what} may come from one address`);
}

/** Throws a refusal if `count`, which includes the one being added, is over the limit per address. */
export function checkPerAddress(settings: GeneralSettings, count: number, what: string): void {
  const limit = limitPerAddress(settings);
  if (count > limit) throw tooManyFromAddress(limit, what);
}

/** Counts what each address holds. An IPv6 /64 is one address, and an address that holds nothing is forgotten. */
export class AddressCounts {
  readonly #counts = new Map<string, number>();

  of(address: string): number {
    return this.#counts.get(addressGroup(address)) ?? 0;
  }

  add(address: string): void {
    this.#counts.set(addressGroup(address), this.of(address) + 1);
  }

  remove(address: string): void {
    const left = this.of(address) - 1;
    if (left > 0) this.#counts.set(addressGroup(address), left);
    else this.#counts.delete(addressGroup(address));
  }
}
