// The password form for OSCAR's MD5 challenge. Whoever has its digests can log in, so they are sealed.

import { createHash } from 'node:crypto';
import { nameTag } from '@partyline/model';
import iconv from 'iconv-lite';
import { type PasswordForm, sameBytes } from './form.ts';

const SUFFIX = 'AOL Instant Messenger (SM)';

/** The digests of one encoding of the password. */
interface Digests {
  /** The MD5 of the password, which most clients hash together with the challenge. */
  inner: string;
  /** The whole answer to the fixed challenge `earlyKey`, for AIM 3.5 to 4.7, which hash the password itself. */
  early: string;
  earlyKey: string;
}

function answer(key: string, secret: Buffer): Buffer {
  return createHash('md5').update(key).update(secret).update(SUFFIX).digest();
}

/** Returns the password in each encoding that clients hash: UTF-8 for Pidgin, and Windows-1252 for AIM for Windows. */
function encodingsOf(password: string): Buffer[] {
  const windows = iconv.encode(password, 'windows-1252');
  return iconv.decode(windows, 'windows-1252') === password
    ? [Buffer.from(password), windows]
    : [Buffer.from(password)];
}

export const oscarForm: PasswordForm = {
  name: 'oscar-md5',
  sealed: true,

  async derive(password, userName, { sealer }) {
    const earlyKey = nameTag(userName);
    const digests: Digests[] = encodingsOf(password).map((bytes) => ({
      inner: createHash('md5').update(bytes).digest('hex'),
      early: answer(earlyKey, bytes).toString('hex'),
      earlyKey,
    }));
    return sealer.seal(JSON.stringify(digests));
  },

  checks: (proof) => proof.scheme === 'oscar-md5',

  async verify(verifier, proof, { sealer }) {
    if (proof.scheme !== 'oscar-md5') return undefined;
    const stored: Digests[] = JSON.parse(sealer.unseal(verifier) ?? '[]');
    const offered = Buffer.from(proof.digest, 'base64');
    const matches = stored.some(
      ({ inner, early, earlyKey }) =>
        sameBytes(offered, answer(proof.key, Buffer.from(inner, 'hex'))) ||
        (proof.key === earlyKey && sameBytes(offered, Buffer.from(early, 'hex'))),
    );
    return matches ? {} : undefined;
  },
};
