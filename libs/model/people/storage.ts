// The storage service: what clients keep on the server for a user, such as a profile, bookmarks and public keys.
// It holds named shelves of items, and does not read them.

import { operation, type Page, type PageRequest } from '../contract.ts';
import type { Written } from './users.ts';

/** Who may read a shelf. `subscribers` are those whom the owner lets see their presence. */
export type ShelfAccess = 'owner' | 'subscribers' | 'anyone';

export const MAX_SHELF_ITEMS = 1000;

export interface ShelfRef {
  userId: string;
  /** Keeps apart the shelves of different protocols and features. */
  space: string;
  name: string;
}

export interface ShelfSettings {
  access: ShelfAccess;
  /** Beyond it, the oldest items go. */
  maxItems: number;
  /** Opaque to the service. */
  options: Record<string, string>;
}

export type Shelf = ShelfRef & ShelfSettings;

export interface ShelfItem {
  id: string;
  value: string;
  at: number;
}

interface LatestQuery extends PageRequest {
  userIds: string[];
  space: string;
  names: string[];
  /** Only shelves with one of these. */
  access: ShelfAccess[];
}

export const storage = {
  /** Replaces the item of that id. A shelf that is missing is made with `settings`. */
  put: operation<ShelfRef & { id: string; value: string; settings: ShelfSettings } & Written, Shelf>('storage.put'),
  /** Makes the shelf if it is missing. */
  configure: operation<Shelf & Written, void>('storage.configure'),
  /** Without `ids`, empties the shelf. */
  remove: operation<ShelfRef & { ids?: string[] }, void>('storage.remove'),
  drop: operation<ShelfRef, void>('storage.drop'),
  shelf: operation<ShelfRef, Shelf | null>('storage.shelf'),
  shelves: operation<Omit<ShelfRef, 'name'>, Shelf[]>('storage.shelves'),
  /** The newest that fit one reply, oldest first. The caller goes by the shelf's `access`. */
  items: operation<ShelfRef & { ids?: string[]; limit?: number }, { items: ShelfItem[]; more: boolean }>(
    'storage.items',
  ),
  /** The newest item of each of many shelves. */
  latest: operation<LatestQuery, Page<{ shelf: Shelf; item: ShelfItem; cursor: string }>>('storage.latest'),
};
