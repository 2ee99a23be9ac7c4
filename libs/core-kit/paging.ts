import { fitPayload } from '@partyline/bus';
import { badCursor, type LogPage, type Page } from '@partyline/model';

const DEFAULT_PAGE_SIZE = 500;
const MAX_PAGE_SIZE = 1000;
export const LOG_PAGE_SIZE = 200;
const NIL_UUID = '00000000-0000-0000-0000-000000000000';

export function pageSize(limit = DEFAULT_PAGE_SIZE): number {
  return Math.max(0, Math.min(limit, MAX_PAGE_SIZE));
}

export function isUuid(text: string): boolean {
  return /^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/i.test(text);
}

/** Returns the id after which a list that is ordered by id goes on. Refuses a cursor that is no id. */
export function idCursor(cursor = NIL_UUID): string {
  if (!isUuid(cursor)) throw badCursor();
  return cursor;
}

/** Makes a page of rows that were read with a limit of `size + 1`. The extra row shows that there is more. */
export function toPage<Item>(rows: Item[], size: number, cursorOf: (item: Item) => string): Page<Item> {
  const items = fitPayload(rows.slice(0, size));
  const last = items.at(-1);
  return { items, next: last !== undefined && items.length < rows.length ? cursorOf(last) : null };
}

/** Makes a page of log entries that were read up to `head`, with a limit of `LOG_PAGE_SIZE`. */
export function toLogPage<Entry extends { seq: number }>(rows: Entry[], head: number): LogPage<Entry> {
  const entries = fitPayload(rows);
  const complete = entries.length === rows.length && rows.length < LOG_PAGE_SIZE;
  return { entries, through: complete ? head : (entries.at(-1)?.seq ?? head), head };
}
