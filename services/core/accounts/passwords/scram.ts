// The password form that holds the keys of RFC 5802. They can check both a SCRAM proof and a clear-text password.

import { createHash, createHmac, pbkdf2, randomBytes } from 'node:crypto';
import { promisify } from 'node:util';
import saslprep from '@mongodb-js/saslprep';
import type { ScramHash } from '@partyline/model';
import { type PasswordForm, sameBytes } from './form.ts';

export const SALT_BYTES = 16;
export const KEY_BYTES = { sha1: 20, sha256: 32 };

export interface ScramKeys {
  iterations: number;
  salt: Buffer;
  storedKey: Buffer;
  serverKey: Buffer;
}

/** Returns the keys as `iterations:salt$storedKey:serverKey`, with the binary parts in base64, as in RFC 5803. */
export function formatKeys({ iterations, salt, storedKey, serverKey }: ScramKeys): string {
  return `${iterations}:${salt.toString('base64')}$${storedKey.toString('base64')}:${serverKey.toString('base64')}`;
}

export function parseKeys(verifier: string): ScramKeys {
  const [iterations, ...fields] = verifier.split(/[:$]/);
  const bytes = (index: number): Buffer => Buffer.from(fields[index] ?? '', 'base64');
  return { iterations: Number(iterations), salt: bytes(0), storedKey: bytes(1), serverKey: bytes(2) };
}

/** Applies SASLprep. A password that it refuses is used as it is, so that it works on protocols without SCRAM. */
function prepare(password: string): string {
  try {
    return saslprep(password, { allowUnassigned: true });
  } catch {
    return password;
  }
}

export async function deriveKeys(
  hash: ScramHash,
  password: string,
  salt: Buffer,
  iterations: number,
): Promise<ScramKeys> {
  const salted = await promisify(pbkdf2)(prepare(password), salt, iterations, KEY_BYTES[hash], hash);
  const key = (label: string): Buffer => createHmac(hash, salted).update(label).digest();
  return {
    iterations,
    salt,
    storedKey: createHash(hash).update(key('Client Key')).digest(),
    serverKey: key('Server Key'),
  };
}

export function scramForm(hash: ScramHash): PasswordForm {
  return {
    name: `scram-${hash}`,

    derive: async (password, _userName, { iterations }) =>
      formatKeys(await deriveKeys(hash, password, randomBytes(SALT_BYTES), iterations)),

    checks: (proof) => proof.scheme === 'password' || (proof.scheme === 'scram' && proof.hash === hash),

    async verify(verifier, proof) {
      const keys = parseKeys(verifier);
      if (proof.scheme === 'password') {
        const offered = await deriveKeys(hash, proof.password, keys.salt, keys.iterations);
        return sameBytes(offered.storedKey, keys.storedKey) ? {} : undefined;
      }
      if (proof.scheme !== 'scram') return undefined;
      const sign = (key: Buffer): Buffer => createHmac(hash, key).update(proof.authMessage).digest();
      const signature = sign(keys.storedKey);
      const clientKey = Buffer.from(proof.clientProof, 'base64').map((byte, index) => byte ^ (signature[index] ?? 0));
      const matches = sameBytes(createHash(hash).update(clientKey).digest(), keys.storedKey);
      return matches ? { serverProof: sign(keys.serverKey).toString('base64') } : undefined;
    },
  };
}
