// Digest authentication: RFC 3261, section 22. The accounts service checks the response; this checks the nonce.

import { createHmac, randomBytes } from 'node:crypto';
import type { Proof } from '@partyline/model';
import type { Answer } from './codec/answers.ts';
import { headersOf, parseParameters, splitList } from './codec/mime.ts';
import type { Request } from './codec/sip.ts';

const NONCE_MS = 300_000;

export type Credentials = Extract<Proof, { scheme: 'sip-digest' }>;

/**
 * Issues and checks nonces. A challenge costs no memory, because its nonce holds its own expiry and is signed together
 * with the source that it was sent to.
 */
export class Digest {
  readonly #key = randomBytes(32);
  /** The highest count that each nonce has been used with. */
  readonly #counts = new Map<string, number>();

  constructor(private readonly realm: string) {}

  challenge(request: Request, source: string): Answer {
    const nonce = this.#signed(`${Date.now() + NONCE_MS}-${randomBytes(6).toString('hex')}`, source);
    // Clients ask their user for the password again unless they are told that only the nonce was wrong.
    const stale = this.#offered(request) ? ', stale=true' : '';
    const value = `Digest realm="${this.realm}", nonce="${nonce}", algorithm=MD5, qop="auth"${stale}`;
    return { status: 401, headers: [['WWW-Authenticate', value]] };
  }

  /**
   * Returns the request's credentials if they answer a recent challenge to this source, which proves that the source
   * address is not forged. Returns undefined otherwise.
   */
  credentials(request: Request, source: string): Credentials | undefined {
    const fields = this.#offered(request);
    const field = (name: string): string => fields?.get(name) ?? '';
    const nonce = field('nonce');
    if (!(Number.parseInt(nonce, 10) > Date.now()) || nonce !== this.#signed(nonce.split('.')[0] ?? '', source)) {
      return undefined;
    }
    const counted = field('qop') === 'auth' ? { count: field('nc'), clientNonce: field('cnonce') } : undefined;
    const { method } = request;
    return { scheme: 'sip-digest', method, uri: field('uri'), nonce, counted, response: field('response') };
  }

  /**
   * Marks credentials as used, and returns false if they had been used before. A digest covers neither the headers nor
   * the body, so each is good for one request only.
   */
  spend({ nonce, counted }: Credentials): boolean {
    const count = counted ? Number.parseInt(counted.count, 16) : 1;
    if (!(count > (this.#counts.get(nonce) ?? 0))) return false;
    this.#counts.set(nonce, count);
    return true;
  }

  expire(now: number): void {
    for (const nonce of this.#counts.keys()) {
      // The margin covers a request that has passed `credentials` and is still queued.
      if (Number.parseInt(nonce, 10) + NONCE_MS > now) return;
      this.#counts.delete(nonce);
    }
  }

  #signed(stamp: string, source: string): string {
    return `${stamp}.${createHmac('sha256', this.#key).update(`${stamp} ${source}`).digest('hex').slice(0, 32)}`;
  }

  #offered(request: Request): Map<string, string> | undefined {
    return headersOf(request, 'Authorization')
      .map((value) => parseParameters(splitList(value.replace(/^Digest\s/i, ''), ',')))
      .find((fields) => fields.get('realm') === this.realm);
  }
}
