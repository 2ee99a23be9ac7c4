// Checks a password against a Hotline server's bcrypt hash. An imported account keeps that until its first login.

import { HOTLINE_BCRYPT, type Proof } from '@partyline/model';
import { bcryptVerify } from 'hash-wasm';
import iconv from 'iconv-lite';
import type { Accepted } from './passwords/form.ts';
import type { Verifiers } from './passwords/passwords.ts';

const MAX_BCRYPT_BYTES = 72;

/** Returns the bytes that a Hotline client may have sent for the password: in its encoding, with every bit flipped. */
function wireForms(password: string): Uint8Array[] {
  // The library takes no empty password, and to bcrypt a lone NUL is the same.
  if (password === '') return [Uint8Array.of(0)];
  const forms = ['macintosh', 'utf8']
    .map((encoding) => ({ encoding, bytes: iconv.encode(password, encoding) }))
    .filter(({ encoding, bytes }) => iconv.decode(bytes, encoding) === password)
    .map(({ bytes }) => bytes.map((byte) => ~byte));
  return forms.filter((bytes) => bytes.length <= MAX_BCRYPT_BYTES && !bytes.includes(0));
}

export async function verifyImported(verifiers: Verifiers, proof: Proof): Promise<Accepted | undefined> {
  const hash = verifiers[HOTLINE_BCRYPT];
  if (hash === undefined || proof.scheme !== 'password') return undefined;
  for (const password of wireForms(proof.password)) if (await bcryptVerify({ password, hash })) return {};
  return undefined;
}
