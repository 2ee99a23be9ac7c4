// What OSCAR's MD5 challenge is checked against. It is as good as the password to a client, so it is sealed.

import { createHash } from 'node:crypto';
import { nameTag } from '@partyline/model';
import iconv from 'iconv-lite';
import { type PasswordForm, sameBytes } from './form.ts';

const SUFFIX = 'AOL Instant Messenger (SM)';

/** For one way of spelling the password in bytes. */
interface Digests {
  /** MD5 of the password, which most clients mix with the challenge. */
  inner: string;
  /** AIM 3.5 to 4.7 mix in the password itself. Their whole answer to one fixed challenge is kept instead. */
  early: string;
  earlyKey: string;
}

function answer(key: string, secret: Buffer): Buffer {
  return createHash('md5').update(key).update(secret).update(SUFFIX).digest();
}

/** Pidgin hashes UTF-8, and AIM for Windows its code page. */
function spellings(password: string): Buffer[] {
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
    const digests: Digests[] = spellings(password).map((bytes) => ({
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
