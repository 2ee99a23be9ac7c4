// Turns a frame into what the inspector shows. It happens at the edge, so no credential reaches the bus.

import { inspect } from 'node:util';
import type { WireRecord } from '@partyline/model';
import { asText, type Hide } from './inspection.ts';

const PLACEHOLDER = '••••';
const SECRET_FIELD = /pass(?!ive)|secret|digest|proof|token|cookie|authorization/i;
const MAX_SHOWN_BYTES = 2048;
const MAX_DECODED_LENGTH = 4096;

export type Shown = Pick<WireRecord, 'size' | 'hex' | 'decoded'>;

/**
 * Returns what to show of a frame, with its secrets masked. `decode` calls an inspection's method. If that throws, the
 * bytes are withheld, unless `showsUnreadable` is set and no secret had been found.
 */
export function masked(bytes: Buffer, decode: (hide: Hide) => unknown, showsUnreadable = false): Shown {
  const secrets: (Buffer | undefined)[] = [];
  const hide: Hide = (secret) => {
    secrets.push(secret);
    return PLACEHOLDER;
  };
  try {
    const decoded = describe(decode(hide), hide)?.slice(0, MAX_DECODED_LENGTH);
    return { size: bytes.length, hex: maskedHex(bytes, secrets), decoded };
  } catch {
    return unreadable(bytes, showsUnreadable && secrets.length === 0);
  }
}

export function unreadable(bytes: Buffer, shown = false): Shown {
  return { size: bytes.length, hex: shown ? maskedHex(bytes, []) : undefined };
}

function maskedHex(bytes: Buffer, secrets: (Buffer | undefined)[]): string | undefined {
  const hex = Buffer.from(bytes.toString('hex', 0, MAX_SHOWN_BYTES));
  for (const secret of secrets) {
    if (secret === undefined) return undefined;
    if (secret.length === 0) continue;
    const start = bytes.indexOf(secret);
    // If the secret occurs twice, masking both would reveal that it equals another field, such as the name.
    if (start < 0 || start !== bytes.lastIndexOf(secret)) return undefined;
    hex.subarray(2 * start, 2 * (start + secret.length)).fill('*');
  }
  return hex.toString();
}

function describe(decoded: unknown, hide: Hide): string | undefined {
  if (decoded === undefined || typeof decoded === 'string') return decoded;
  if (Buffer.isBuffer(decoded)) return asText(decoded);
  return inspect(withoutSecretFields(decoded, hide), {
    depth: 8,
    breakLength: Number.POSITIVE_INFINITY,
    compact: true,
  });
}

/** Hides fields whose names suggest a secret, in case an edge's inspection has overlooked a credential. */
function withoutSecretFields(value: unknown, hide: Hide): unknown {
  if (typeof value !== 'object' || value === null || Buffer.isBuffer(value)) return value;
  if (Array.isArray(value)) return value.map((item) => withoutSecretFields(item, hide));
  const fields = value instanceof Map ? [...value] : Object.entries(value);
  return Object.fromEntries(
    fields.map(([key, field]) => {
      const secret = SECRET_FIELD.test(key) && field && field !== true && field !== PLACEHOLDER;
      return [key, secret ? hide() : withoutSecretFields(field, hide)];
    }),
  );
}
