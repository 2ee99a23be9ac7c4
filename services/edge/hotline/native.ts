// What Hotline says that the model has no place for, as JSON in `native.hotline`.

import type { Native } from '@partyline/model';
import { z } from 'zod';

const DEFAULT_ICON = 128;

interface Payload<Value> {
  read(native: Native | undefined): Value;
  write(value: Value): Native;
}

export function payload<Value>(schema: z.ZodType<Value>, fallback: Value): Payload<Value> {
  return {
    read(native) {
      if (native?.hotline === undefined) return fallback;
      try {
        return schema.parse(JSON.parse(native.hotline));
      } catch {
        return fallback;
      }
    },
    write: (value) => ({ hotline: JSON.stringify(value) }),
  };
}

const short = z.int().min(0).max(0xffff);

/** In a status. */
export const looks = payload(z.object({ icon: short, flags: short }), { icon: DEFAULT_ICON, flags: 0 });

/** In a direct message. */
export const messageExtras = payload(z.object({ options: z.uint32().optional(), quote: z.string().optional() }), {});
