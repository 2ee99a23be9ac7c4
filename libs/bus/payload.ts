import { Refusal } from '@partyline/model';
import { MAX_PAYLOAD_BYTES } from './transport.ts';

/** How many bytes of a payload a list may take up. The rest is left for whatever wraps the list. */
export const LIST_BUDGET_BYTES = MAX_PAYLOAD_BYTES - 16 * 1024;

/** How many bytes of a list to read from the database. Reading more than fits shows whether another page follows. */
export const READ_BUDGET_BYTES = 1.5 * MAX_PAYLOAD_BYTES;

export function encodePayload(value: unknown): string {
  return checkPayload(JSON.stringify(value ?? null));
}

export function checkPayload(payload: string): string {
  // No UTF-16 unit takes more than three bytes, so most payloads need not be measured.
  if (payload.length * 3 > MAX_PAYLOAD_BYTES && Buffer.byteLength(payload) > MAX_PAYLOAD_BYTES) {
    throw new Refusal('too-large', 'That is too large to pass through the server');
  }
  return payload;
}

/** Returns as many of the first items as fit in one payload, but always at least one. */
export function fitPayload<Item>(items: Item[]): Item[] {
  let bytes = 0;
  const excess = items.findIndex((item) => {
    bytes += Buffer.byteLength(JSON.stringify(item)) + 1;
    return bytes > LIST_BUDGET_BYTES;
  });
  return excess < 0 ? items : items.slice(0, Math.max(1, excess));
}
