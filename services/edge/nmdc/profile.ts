// Translates between `$MyINFO` and the shared model's status of a person.

import { nativePayload } from '@partyline/edge-kit';
import { may, type Occupant, Refusal, type Status } from '@partyline/model';
import { z } from 'zod';
import type { ClientInfo, Family, Info } from './codec/index.ts';

/** Each user's `$MyINFO` goes to every other user, so it must stay small. */
const MAX_INFO_BYTES = 1024;
const MAX_DESCRIPTION_CHARACTERS = 100;

// The info is kept in base64, because its flag can be any byte and the database accepts no NUL.
const payload = nativePayload('nmdc', z.object({ info: z.string(), family: z.literal([4, 6]) }).nullable(), null);

export function statusOf({ bytes, description, away }: ClientInfo, family: Family): Status {
  if (bytes.length > MAX_INFO_BYTES) throw new Refusal('too-large', `$MyINFO can be at most ${MAX_INFO_BYTES} bytes`);
  return {
    availability: away ? 'away' : 'online',
    ...(description && { text: description }),
    native: payload.write({ info: bytes.toString('base64'), family }),
  };
}

export function infoOf({ status, protocol }: Occupant, { withFamily = false } = {}): Info {
  const own = payload.read(status.native);
  if (own) return { bytes: Buffer.from(own.info, 'base64'), family: withFamily ? own.family : undefined };
  return {
    description: [...(status.text ?? '')].slice(0, MAX_DESCRIPTION_CHARACTERS).join(''),
    connection: protocol || 'elsewhere',
    away: status.availability !== 'online',
  };
}

export function isOnNmdc({ status }: Occupant): boolean {
  return status.native?.nmdc !== undefined;
}

export function isOperator({ user, role }: Occupant): boolean {
  return role === 'moderator' || may(user, 'kick');
}
