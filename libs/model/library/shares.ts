// The tracker service's index of the files that users share. Each protocol has its own, under a network name.

import { type Command, lane, operation, type Page, type PageRequest } from '../contract.ts';

export const MAX_SHARER_NUMBER = 2 ** 24 - 1;
/** The number of the library, which is a sharer on each network and holds no lease. */
export const LIBRARY_SHARER = 0;

export interface Source {
  /** The sharer's number, unique in its network: from 1 to `MAX_SHARER_NUMBER`, or `LIBRARY_SHARER`. */
  number: number;
  /** The sharer's address, as the edge observed it. */
  address: string;
  port: number;
  /** Whether the sharer accepts connections at that address and port. */
  reachable: boolean;
}

interface NewSharer extends Omit<Source, 'number'> {
  /** The edge makes the id. */
  id: string;
  network: string;
  leaseId: string;
  /** The new sharer is refused if the network has this many already. */
  maxSharers: number;
}

/** A file is known by its hash and size together. Its sharers may each call it something else. */
export interface Offer {
  hash: string;
  size: number;
  name: string;
  /** Whether the sharer has the whole file. */
  complete: boolean;
  /** Further facts about the file, such as `type` or `bitrate`. A search can ask for any of them. */
  attributes: Record<string, string | number>;
}

export interface SharedFile extends Omit<Offer, 'complete'> {
  sources: number;
  completeSources: number;
  /** One of the file's sources. */
  source: Source;
}

export type Comparison = '=' | '>' | '<' | '>=' | '<=' | '!=';

export type ShareQuery =
  | { kind: 'and' | 'or' | 'andNot'; left: ShareQuery; right: ShareQuery }
  /** Each word of `text` must be a word of the field: `name`, `extension` or an attribute. */
  | { kind: 'words'; field: string; text: string }
  /** The field is `size`, `sources`, `completeSources` or an attribute. */
  | { kind: 'number'; field: string; is: Comparison; value: number };

export interface ShareCommands {
  join: Command<NewSharer, { number: number }>;
  /** Adds or replaces offers. New files that would take the sharer past `maxOffers` are left out. */
  offer: Command<{ sharerId: string; offers: Offer[]; maxOffers: number }, { held: number; leftOut: number }>;
  withdraw: Command<{ sharerId: string; hashes: string[] }>;
  /** Removes a sharer and its offers, as the end of its lease also does. */
  leave: Command<{ sharerId: string }>;
}

export interface ShareTotals {
  /** The number of sharers, not counting the library. */
  sharers: number;
  unreachable: number;
  offers: number;
}

interface SourcesRequest {
  network: string;
  files: { hash: string; size?: number }[];
  /** The most sources to return for each file. */
  limit: number;
  onlyReachable: boolean;
  exceptNumber?: number;
}

export const shares = {
  commands: lane<ShareCommands>('shares.commands'),
  /** Returns the id under which the library's files are offered. */
  library: operation<{ network: string }, { sharerId: string }>('shares.library'),
  offers: operation<PageRequest & { sharerId: string }, Page<Offer>>('shares.offers'),
  sharer: operation<{ network: string; number: number }, Source | null>('shares.sharer'),
  totals: operation<{ network: string }, ShareTotals>('shares.totals'),
  /** Returns the files that match, those with the most sources first. */
  search: operation<{ network: string; query: ShareQuery; limit: number }, SharedFile[]>('shares.search'),
  /** Returns the sources of each file: first the library if it has the file, then others at random. */
  sources: operation<SourcesRequest, Source[][]>('shares.sources'),
};
