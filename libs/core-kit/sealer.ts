import { createCipheriv, createDecipheriv, createHmac, hkdfSync, randomBytes } from 'node:crypto';

const NONCE_BYTES = 12;
const TAG_BYTES = 16;

/** Encrypts what must be read back, so that the database alone does not give it away. */
export class Sealer {
  readonly #sealKey: Buffer;
  readonly #digestKey: Buffer;

  constructor(secret: string) {
    this.#sealKey = Buffer.from(hkdfSync('sha256', secret, '', 'partyline seal', 32));
    this.#digestKey = Buffer.from(hkdfSync('sha256', secret, '', 'partyline digest', 32));
  }

  /** Returns the nonce, the AES-256-GCM cipher text and the tag, together in base64. */
  seal(text: string): string {
    const nonce = randomBytes(NONCE_BYTES);
    const cipher = createCipheriv('aes-256-gcm', this.#sealKey, nonce);
    return Buffer.concat([nonce, cipher.update(text), cipher.final(), cipher.getAuthTag()]).toString('base64');
  }

  /** Returns the text, or undefined if it was sealed with another secret. */
  unseal(sealed: string): string | undefined {
    const bytes = Buffer.from(sealed, 'base64');
    try {
      const decipher = createDecipheriv('aes-256-gcm', this.#sealKey, bytes.subarray(0, NONCE_BYTES));
      decipher.setAuthTag(bytes.subarray(-TAG_BYTES));
      return Buffer.concat([decipher.update(bytes.subarray(NONCE_BYTES, -TAG_BYTES)), decipher.final()]).toString();
    } catch {
      return undefined;
    }
  }

  /** Returns bytes that look random, but are the same for the same text on every process. */
  digest(text: string): Buffer {
    return createHmac('sha256', this.#digestKey).update(text).digest();
  }
}
