// Between `$MyINFO` and the shared model's idea of a person.

import { type Occupant, Refusal, type Status } from '@partyline/model';
import type { ClientInfo, Info } from './codec/index.ts';

/** Every user's info goes to every other user. */
const MAX_INFO_BYTES = 1024;
const MAX_DESCRIPTION_CHARACTERS = 100;

export function statusOf({ bytes, description, away }: ClientInfo): Status {
  if (bytes.length > MAX_INFO_BYTES) throw new Refusal('too-large', `$MyINFO can be at most ${MAX_INFO_BYTES} bytes`);
  return {
    availability: away ? 'away' : 'online',
    ...(description && { text: description }),
    // The flag can be any byte, and the database takes no NUL.
    native: { nmdc: bytes.toString('base64') },
  };
}

export function infoOf({ status, protocol }: Occupant): Info {
  if (status.native?.nmdc) return { bytes: Buffer.from(status.native.nmdc, 'base64') };
  return {
    description: [...(status.text ?? '')].slice(0, MAX_DESCRIPTION_CHARACTERS).join(''),
    connection: protocol || 'elsewhere',
    away: status.availability !== 'online',
  };
}

export function isOperator({ user, role }: Occupant): boolean {
  return role === 'moderator' || user.role === 'operator';
}
