// SASL SCRAM (RFC 5802 and RFC 7677), without channel binding. The keys stay in the accounts service, which checks the
// proof.

import { randomBytes } from 'node:crypto';
import { malformed } from '@partyline/edge-kit';
import { type Authenticated, accounts, type Proof, type ScramHash } from '@partyline/model';
import type { XmppServer } from '../../server.ts';
import type { SaslStep } from '../../tables.ts';
import { SaslFailure } from './failure.ts';

const MECHANISMS: Record<string, ScramHash> = { 'SCRAM-SHA-256': 'sha256', 'SCRAM-SHA-1': 'sha1' };
const CLIENT_FIRST = /^([ny],(?:a=([^,]+))?,)(n=([^,]+),r=([!-+\--~]+)(?:,.*)?)$/s;
const CLIENT_FINAL = /^(c=([^,]+),r=([^,]+)(?:,.*)?),p=([A-Za-z0-9+/]+={0,2})$/s;

export interface ScramAccounts {
  salt(name: string): Promise<{ salt: string; iterations: number }>;
  authenticate(name: string, proof: Proof): Promise<Authenticated>;
}

function unescapeName(name: string): string {
  if (/=(?!2C|3D)/.test(name)) throw malformed('A name may have = only in =2C and =3D');
  return name.replaceAll('=2C', ',').replaceAll('=3D', '=');
}

export function scramExchange(
  hash: ScramHash,
  { salt: saltOf, authenticate }: ScramAccounts,
  serverNonce: string,
): (message: string) => Promise<SaslStep> {
  let next = async (clientFirst: string): Promise<SaslStep> => {
    const [, header, escapedAuthzid = '', firstBare, escapedName, clientNonce] = CLIENT_FIRST.exec(clientFirst) ?? [];
    if (!header || !escapedName) throw malformed('That is not a first SCRAM message without channel binding');
    const name = unescapeName(escapedName);
    const authzid = unescapeName(escapedAuthzid);
    const nonce = clientNonce + serverNonce;
    const { salt, iterations } = await saltOf(name);
    const challenge = `r=${nonce},s=${salt},i=${iterations}`;

    next = async (clientFinal) => {
      const [, withoutProof, binding, echoedNonce, clientProof] = CLIENT_FINAL.exec(clientFinal) ?? [];
      if (!clientProof) throw malformed('That is not a final SCRAM message');
      if (echoedNonce !== nonce || binding !== Buffer.from(header).toString('base64')) {
        throw new SaslFailure('not-authorized', 'That answer belongs to another exchange');
      }
      const authMessage = `${firstBare},${challenge},${withoutProof}`;
      const { user, serverProof } = await authenticate(name, { scheme: 'scram', hash, authMessage, clientProof });
      return { identity: { account: user }, authzid, data: `v=${serverProof}` };
    };
    return { challenge };
  };
  return (message) => next(message);
}

export function scram({ tables, edge }: XmppServer): void {
  for (const [name, hash] of Object.entries(MECHANISMS)) {
    tables.mechanisms.push({
      name,
      begin({ transport }) {
        const service: ScramAccounts = {
          salt: (name) => edge.bus.request(accounts.scramSalt, { name, hash }),
          authenticate: (name, proof) => edge.authenticate(transport, name, proof),
        };
        return scramExchange(hash, service, randomBytes(18).toString('base64'));
      },
    });
  }
}
