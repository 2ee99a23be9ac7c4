import { randomUUID } from 'node:crypto';
import { type Account, accounts, type NewAccount, Refusal } from '@partyline/model';
import { addressGroup, type Runtime, TokenBuckets } from '@partyline/runtime';

const HOUR_MS = 3_600_000;
/** Deriving a password's stored forms is slow on purpose. */
const SLOW = { timeoutMs: 10_000 };

export type Registration = Pick<NewAccount, 'name' | 'password' | 'digest'>;

/** Lets clients create accounts, with one allowance per address for all protocols. */
export class Registrar {
  readonly #allowances: TokenBuckets;

  constructor(private readonly runtime: Runtime) {
    const limit = runtime.settings.limits.registrationsPerHour;
    this.#allowances = new TokenBuckets((limit * 1000) / HOUR_MS, limit);
  }

  async register(address: string, registration: Registration): Promise<Account> {
    const { bus, registrationOpen, settings } = this.runtime;
    if (!registrationOpen) throw new Refusal('forbidden', 'Ask an operator for an account');
    if (settings.rateLimits && !this.#allowances.of(addressGroup(address)).take()) {
      throw new Refusal(
        'rate-limited',
        `At most ${settings.limits.registrationsPerHour} registrations an hour per address`,
      );
    }
    return bus.request(accounts.create, { ...registration, id: randomUUID(), address }, SLOW);
  }
}
