// The password form for clients that send a password's SHA-256 in its place. Whoever has that digest can log in, so it
// is stored only as a slow, salted hash.

import { createHash, randomBytes } from 'node:crypto';
import { type FormContext, type PasswordForm, sameBytes } from './form.ts';
import { deriveKeys, formatKeys, parseKeys, SALT_BYTES } from './scram.ts';

const digestOf = (password: string): string => createHash('sha256').update(password).digest('hex');

export async function digestVerifier(digest: string, { iterations }: FormContext): Promise<string> {
  return formatKeys(await deriveKeys('sha256', digest, randomBytes(SALT_BYTES), iterations));
}

/** This form also checks a clear-text password, so that an account made from a digest can gain the other forms. */
export const digestForm: PasswordForm = {
  name: 'sha256-digest',

  derive: (password, _userName, context) => digestVerifier(digestOf(password), context),

  checks: (proof) => proof.scheme === 'sha256-digest' || proof.scheme === 'password',

  async verify(verifier, proof) {
    if (proof.scheme !== 'sha256-digest' && proof.scheme !== 'password') return undefined;
    const { salt, iterations, storedKey } = parseKeys(verifier);
    const digest = proof.scheme === 'password' ? digestOf(proof.password) : proof.digest;
    return sameBytes((await deriveKeys('sha256', digest, salt, iterations)).storedKey, storedKey) ? {} : undefined;
  },
};
