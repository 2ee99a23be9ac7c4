// What OSCAR says that the model has no place for.

import { nativePayload } from '@partyline/edge-kit';
import { z } from 'zod';

const profileSchema = z.object({
  /** HTML, like `away`. */
  about: z.string().optional(),
  away: z.string().optional(),
  idleSince: z.number().optional(),
  capabilities: z.array(z.hex().length(32)).optional(),
});

export type Profile = z.infer<typeof profileSchema>;

/** In a status. */
export const profiles = nativePayload('oscar', profileSchema.optional(), undefined);

/** In a direct or room message. */
export const messageExtras = nativePayload(
  'oscar',
  z.object({ html: z.string().optional(), automatic: z.boolean().optional(), noEcho: z.boolean().optional() }),
  {},
);

/** From one OSCAR connection to a signed-on session. Bytes are in base64. */
export type NativeSignal =
  | { kind: 'rendezvous'; block: string }
  | { kind: 'client-error'; cookie: string; channel: number; details: string }
  | { kind: 'notice'; text: string };
