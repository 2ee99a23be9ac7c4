import { Refusal } from '@partyline/model';
import { MAX_PAYLOAD_BYTES } from './transport.ts';

/** What a list may take up, leaving room for whatever wraps it. */
export const LIST_BUDGET_BYTES = MAX_PAYLOAD_BYTES - 16 * 1024;

/** How much of a list to read from the database. It is more than fits, so that a page that was cut can be told. */
export const READ_BUDGET_BYTES = 1.5 * MAX_PAYLOAD_BYTES;

export function encodePayload(value: unknown): string {
  return checkPayload(JSON.stringify(value ?? null));
}

export function checkPayload(payload: string): string {
  // No UTF-16 unit takes more than three bytes, which spares most payloads the count.
  if (payload.length * 3 > MAX_PAYLOAD_BYTES && Buffer.byteLength(payload) > MAX_PAYLOAD_BYTES) {
    throw new Refusal('too-large', 'That is too large to pass through the server');
  }
  return payload;
}

/** The longest start of `items` that fits one payload, but never less than one item. */
export function fitPayload<Item>(items: Item[]): Item[] {
  let bytes = 0;
  const excess = items.findIndex((item) => {
    bytes += Buffer.byteLength(JSON.stringify(item)) + 1;
    return bytes > LIST_BUDGET_BYTES;
  });
  return excess < 0 ? items : items.slice(0, Math.max(1, excess));
}
