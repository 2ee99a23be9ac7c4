import type { Native } from '@partyline/model';
import type { z } from 'zod';

export interface NativePayload<Value> {
  read(native: Native | undefined): Value;
  write(value: Value): Native;
}

/**
 * Returns the reader and writer of a protocol's `native` payload: JSON for what the shared model has no place for. A
 * payload that is missing or does not match the schema reads as `fallback`.
 */
export function nativePayload<Value>(
  protocol: string,
  schema: z.ZodType<Value>,
  fallback: Value,
): NativePayload<Value> {
  return {
    read(native) {
      const json = native?.[protocol];
      if (json === undefined) return fallback;
      try {
        return schema.parse(JSON.parse(json));
      } catch {
        return fallback;
      }
    },
    write: (value) => ({ [protocol]: JSON.stringify(value) }),
  };
}
