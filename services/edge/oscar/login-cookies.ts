import { randomBytes, randomUUID } from 'node:crypto';
import { isRefusal, type Operation, operation, Refusal, type User } from '@partyline/model';
import type { Runtime } from '@partyline/runtime';
import type { RoomRef } from './codec/rooms.ts';

const ISSUER_BYTES = 8;
/** COMPAT: Net::OSCAR accepts a cookie of this size only. */
const COOKIE_BYTES = 256;
const VALID_MS = 60_000;

/** The connection that a cookie entitles its holder to open. */
export type Grant =
  | { to: 'session'; user: User }
  | { to: 'navigation'; user: User; mainSessionId: string }
  | { to: 'room'; user: User; mainSessionId: string; room: RoomRef };

function redemption(issuer: Buffer): Operation<{ cookie: string; redeemerId: string }, Grant> {
  return operation(`oscar.passes.${issuer.toString('hex')}`);
}

const expired = (): Refusal => new Refusal('bad-credentials', 'That cookie is unknown, used or too old');

/**
 * Issues and redeems the cookies that carry a login from one connection to the next.
 *
 * The next connection may reach another process, so a cookie begins with the id of the process that issued it, and is
 * redeemed there over the bus. Each cookie works once. A bus request may be repeated, so the issuer remembers who
 * redeemed a cookie and gives only that redeemer the same answer again.
 */
export class LoginCookies {
  readonly #issuer = randomBytes(ISSUER_BYTES);
  readonly #issued = new Map<string, { grant: Grant; redeemerId?: string }>();

  constructor(private readonly runtime: Runtime) {
    const stop = runtime.bus.serve(redemption(this.#issuer), async ({ cookie, redeemerId }) => {
      const issued = this.#issued.get(cookie);
      if (!issued) throw expired();
      issued.redeemerId ??= redeemerId;
      if (issued.redeemerId !== redeemerId) throw expired();
      return issued.grant;
    });
    runtime.onStop(stop);
  }

  issue(grant: Grant): Buffer {
    const cookie = Buffer.concat([this.#issuer, randomBytes(COOKIE_BYTES - ISSUER_BYTES)]);
    const key = cookie.toString('base64');
    this.#issued.set(key, { grant });
    setTimeout(() => this.#issued.delete(key), VALID_MS).unref();
    return cookie;
  }

  async redeem(cookie: Buffer): Promise<Grant> {
    if (cookie.length !== COOKIE_BYTES) throw expired();
    const issuer = cookie.subarray(0, ISSUER_BYTES);
    const request = { cookie: cookie.toString('base64'), redeemerId: randomUUID() };
    return this.runtime.bus.request(redemption(issuer), request, { patienceMs: 1000 }).catch((error) => {
      throw isRefusal(error, 'unavailable') ? expired() : error;
    });
  }
}
