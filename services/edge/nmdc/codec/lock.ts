import { malformed } from '@partyline/edge-kit';

const ESCAPED_BYTES = [0, 5, 36, 96, 124, 126];

/** Returns the `$Key` that answers a `$Lock`. Both are raw strings, with one byte in each character. */
export function keyFor(lock: string): string {
  const byteAt = (index: number): number => lock.charCodeAt((index + lock.length) % lock.length);
  return Array.from(lock, (_, index) => {
    const mixed = byteAt(index) ^ byteAt(index - 1) ^ (index === 0 ? byteAt(-2) ^ 5 : 0);
    const byte = ((mixed << 4) | (mixed >> 4)) & 0xff;
    return ESCAPED_BYTES.includes(byte) ? `/%DCN${String(byte).padStart(3, '0')}%/` : String.fromCharCode(byte);
  }).join('');
}

// The key proves only that the other side speaks NMDC, so one lock serves every connection. Clients send `$Supports`
// only if the lock begins with `EXTENDEDPROTOCOL`.
export const LOCK = 'EXTENDEDPROTOCOLABCABCABCABCABCABC';
const KEY = keyFor(LOCK);

export function requireKey(key: string): void {
  if (key !== KEY) throw malformed('That key does not fit the lock');
}
