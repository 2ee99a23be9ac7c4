// The OSCAR details that the shared model has no fields for. They travel in its `native` payloads.

import { nativePayload } from '@partyline/edge-kit';
import { z } from 'zod';

const profileSchema = z.object({
  /** The user's profile text. Both it and the away message are HTML. */
  about: z.string().optional(),
  away: z.string().optional(),
  idleSince: z.number().optional(),
  capabilities: z.array(z.hex().length(32)).optional(),
});

export type Profile = z.infer<typeof profileSchema>;

/** Reads and writes the profile that an OSCAR user's status carries. */
export const profiles = nativePayload('oscar', profileSchema.optional(), undefined);

/** Reads and writes the OSCAR details of a direct message or a room message. */
export const messageExtras = nativePayload(
  'oscar',
  z.object({ html: z.string().optional(), automatic: z.boolean().optional(), noEcho: z.boolean().optional() }),
  {},
);

/** A signal from one OSCAR connection to a user's main connection. Binary fields are in base64. */
export type NativeSignal =
  | { kind: 'rendezvous'; block: string }
  | { kind: 'client-error'; cookie: string; channel: number; details: string }
  | { kind: 'notice'; text: string };
