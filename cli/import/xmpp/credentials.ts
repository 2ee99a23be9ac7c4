import { type NewAccount, Refusal } from '@partyline/model';
import { formatKeys, KEY_BYTES } from '../../../services/core/accounts/passwords/scram.ts';
import { type Node, named } from './export-file.ts';

const MECHANISMS = [
  ['SCRAM-SHA-1', 'sha1'],
  ['SCRAM-SHA-256', 'sha256'],
] as const;
const MAX_ITERATIONS = 10_000_000;

/** Returns the user's password if the export has it, or else their SCRAM keys. */
export function credentialsOf(user: Node): Pick<NewAccount, 'password' | 'verifiers'> {
  const { password } = user.attrs;
  if (password && !password.startsWith('scram:')) return { password };

  const verifiers: Record<string, string> = {};
  for (const [mechanism, hash] of MECHANISMS) {
    const given = named(user, 'scram-credentials').find(({ attrs }) => attrs.mechanism?.toUpperCase() === mechanism);
    if (given) verifiers[`scram-${hash}`] = verifierOf(given, KEY_BYTES[hash]);
  }
  if (Object.keys(verifiers).length > 0) return { verifiers };
  throw new Refusal('invalid', 'it has neither a password nor keys for SCRAM-SHA-1 or SCRAM-SHA-256');
}

function verifierOf(credentials: Node, keyBytes: number): string {
  const field = (name: string): string => named(credentials, name)[0]?.text ?? '';
  const once = (name: string): Buffer => Buffer.from(field(name), 'base64');
  // COMPAT: ejabberd 23.01 applies base64 twice.
  const bytes =
    once('stored-key').length === keyBytes ? once : (name: string) => Buffer.from(String(once(name)), 'base64');
  const keys = {
    iterations: Number(field('iter-count')),
    salt: bytes('salt'),
    storedKey: bytes('stored-key'),
    serverKey: bytes('server-key'),
  };
  const { iterations, salt, storedKey, serverKey } = keys;
  const countFits = Number.isInteger(iterations) && iterations > 0 && iterations <= MAX_ITERATIONS;
  if (countFits && salt.length > 0 && storedKey.length === keyBytes && serverKey.length === keyBytes)
    return formatKeys(keys);
  throw new Refusal('invalid', 'its SCRAM keys are damaged');
}
