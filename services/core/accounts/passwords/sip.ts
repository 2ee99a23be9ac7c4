// The password form for SIP's digest, which holds RFC 2617's HA1. Whoever has that hash can log in, so it is sealed.

import { createHash } from 'node:crypto';
import { type PasswordForm, sameBytes } from './form.ts';

function md5(...fields: string[]): string {
  return createHash('md5').update(fields.join(':')).digest('hex');
}

/** Returns the ways in which a client may spell a name. HA1 covers the name, so each needs a hash of its own. */
function spellings(name: string, realm: string): string[] {
  const plain = [name, name.toLowerCase()].flatMap((each) => [each, encodeURIComponent(each)]);
  return [...new Set(plain)].flatMap((each) => [each, `${each}@${realm}`]);
}

/** HA1 covers the realm too, so after a change of domain an account lacks this form until it is filled in again. */
export function sipForm(realm: string): PasswordForm {
  return {
    name: `sip-md5 ${realm}`,
    sealed: true,

    derive: async (password, userName, { sealer }) =>
      sealer.seal(JSON.stringify(spellings(userName, realm).map((name) => md5(name, realm, password)))),

    checks: (proof) => proof.scheme === 'sip-digest',

    async verify(verifier, proof, { sealer }) {
      if (proof.scheme !== 'sip-digest') return undefined;
      const { method, uri, nonce, counted, response } = proof;
      const middle = counted ? [nonce, counted.count, counted.clientNonce, 'auth'] : [nonce];
      const stored: string[] = JSON.parse(sealer.unseal(verifier) ?? '[]');
      const offered = Buffer.from(response.toLowerCase());
      const matches = stored.some((hash) => sameBytes(offered, Buffer.from(md5(hash, ...middle, md5(method, uri)))));
      return matches ? {} : undefined;
    },
  };
}
