import { randomUUID } from 'node:crypto';
import { type Account, accounts, type NewAccount, Refusal } from '@partyline/model';
import { addressGroup, type Runtime } from '@partyline/runtime';
import { TokenBucket } from '../net/token-bucket.ts';

const HOUR_MS = 3_600_000;
/** Deriving a password's stored forms is slow on purpose. */
const SLOW = { timeoutMs: 10_000 };

export type Registration = Pick<NewAccount, 'name' | 'password' | 'digest'>;

/** Lets clients create accounts, with one allowance per address for all protocols. */
export class Registrar {
  readonly #allowances = new Map<string, TokenBucket>();

  constructor(private readonly runtime: Runtime) {
    runtime.every(HOUR_MS, 'forgetting registrations', async () => {
      const whole = runtime.settings.limits.registrationsPerHour;
      for (const [address, left] of this.#allowances) if (!left.wait(whole)) this.#allowances.delete(address);
    });
  }

  async register(address: string, registration: Registration): Promise<Account> {
    const { bus, registrationOpen, settings } = this.runtime;
    if (!registrationOpen) throw new Refusal('forbidden', 'Ask an operator for an account');
    if (settings.rateLimits) this.#spend(addressGroup(address), settings.limits.registrationsPerHour);
    return bus.request(accounts.create, { ...registration, id: randomUUID(), address }, SLOW);
  }

  #spend(address: string, limit: number): void {
    const allowance = this.#allowances.get(address) ?? new TokenBucket((limit * 1000) / HOUR_MS, limit);
    this.#allowances.set(address, allowance);
    if (!allowance.take()) throw new Refusal('rate-limited', `At most ${limit} registrations an hour per address`);
  }
}
