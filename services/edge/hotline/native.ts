// What Hotline says that the model has no place for, as JSON in `native.hotline`.

import { nativePayload } from '@partyline/edge-kit';
import { z } from 'zod';

const DEFAULT_ICON = 128;

const short = z.int().min(0).max(0xffff);

/** In a status. */
export const looks = nativePayload('hotline', z.object({ icon: short, flags: short }), {
  icon: DEFAULT_ICON,
  flags: 0,
});

/** In a direct message. */
export const messageExtras = nativePayload(
  'hotline',
  z.object({ options: z.uint32().optional(), quote: z.string().optional() }),
  {},
);
