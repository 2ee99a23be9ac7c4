// The storage service keeps what clients store on the server for a user, such as a profile, bookmarks and public keys.
// A shelf is a named collection of one user's items. The service does not interpret the items.

import { operation, type Page, type PageRequest } from '../contract.ts';
import type { Written } from './users.ts';

/** Says who may read a shelf. `subscribers` are the users whom the owner lets see their presence. */
export type ShelfAccess = 'owner' | 'subscribers' | 'anyone';

export const MAX_SHELF_ITEMS = 1000;

export interface ShelfRef {
  userId: string;
  /** The namespace that keeps apart the shelves of different protocols and features. */
  space: string;
  name: string;
}

export interface ShelfSettings {
  access: ShelfAccess;
  /** When the shelf holds more items than this, the oldest are deleted. */
  maxItems: number;
  /** Further settings, which the service stores but does not read. */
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
  /** Only shelves whose access is one of these are read. */
  access: ShelfAccess[];
}

export const storage = {
  /** Stores an item, in place of any with the same id. A shelf that is missing is created with `settings`. */
  put: operation<ShelfRef & { id: string; value: string; settings: ShelfSettings } & Written, Shelf>('storage.put'),
  /** Changes a shelf's settings, and creates the shelf if it is missing. */
  configure: operation<Shelf & Written, void>('storage.configure'),
  /** Removes the items with these `ids`, or all items if none are given. */
  remove: operation<ShelfRef & { ids?: string[] }, void>('storage.remove'),
  drop: operation<ShelfRef, void>('storage.drop'),
  shelf: operation<ShelfRef, Shelf | null>('storage.shelf'),
  shelves: operation<Omit<ShelfRef, 'name'>, Shelf[]>('storage.shelves'),
  /** Returns the newest items that fit one reply, oldest first. The caller must enforce the shelf's `access`. */
  items: operation<ShelfRef & { ids?: string[]; limit?: number }, { items: ShelfItem[]; more: boolean }>(
    'storage.items',
  ),
  /** Returns the newest item of each shelf that matches. */
  latest: operation<LatestQuery, Page<{ shelf: Shelf; item: ShelfItem; cursor: string }>>('storage.latest'),
};
