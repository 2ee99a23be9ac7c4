// The tracker service's index of the files that users share. Each protocol has its own, under a network name.

import { type Command, lane, operation, type Page, type PageRequest } from '../contract.ts';

export const MAX_SHARER_NUMBER = 2 ** 24 - 1;
/** The number of the library, which is a sharer on each network and holds no lease. */
export const LIBRARY_SHARER = 0;

export interface Source {
  /** Unique in its network, from 1 to `MAX_SHARER_NUMBER`, or `LIBRARY_SHARER`. */
  number: number;
  /** As the edge observed it. */
  address: string;
  port: number;
  /** Whether it takes connections there. */
  reachable: boolean;
}

interface NewSharer extends Omit<Source, 'number'> {
  /** Made by the edge. */
  id: string;
  network: string;
  leaseId: string;
  /** It is refused when the network has this many already. */
  maxSharers: number;
}

/** A file is known by its hash and size together. Its sharers may each call it something else. */
export interface Offer {
  hash: string;
  size: number;
  name: string;
  /** False while its sharer has only a part of it. */
  complete: boolean;
  /** Such as `type` or `bitrate`. A search can ask for any of them. */
  attributes: Record<string, string | number>;
}

export interface SharedFile extends Omit<Offer, 'complete'> {
  sources: number;
  completeSources: number;
  /** One of them. */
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
  /** Adds or replaces. New files that would take the sharer past `maxOffers` are left out. */
  offer: Command<{ sharerId: string; offers: Offer[]; maxOffers: number }, { held: number; leftOut: number }>;
  withdraw: Command<{ sharerId: string; hashes: string[] }>;
  /** Its offers end with it, as they do when its lease ends. */
  leave: Command<{ sharerId: string }>;
}

export interface ShareTotals {
  /** Without the library. */
  sharers: number;
  unreachable: number;
  offers: number;
}

interface SourcesRequest {
  network: string;
  files: { hash: string; size?: number }[];
  /** For each file. */
  limit: number;
  onlyReachable: boolean;
  exceptNumber?: number;
}

export const shares = {
  commands: lane<ShareCommands>('shares.commands'),
  /** The id under which the library's files are offered. */
  library: operation<{ network: string }, { sharerId: string }>('shares.library'),
  offers: operation<PageRequest & { sharerId: string }, Page<Offer>>('shares.offers'),
  sharer: operation<{ network: string; number: number }, Source | null>('shares.sharer'),
  totals: operation<{ network: string }, ShareTotals>('shares.totals'),
  /** Those with the most sources first. */
  search: operation<{ network: string; query: ShareQuery; limit: number }, SharedFile[]>('shares.search'),
  /** For each file: the library if it has it, then others at random. */
  sources: operation<SourcesRequest, Source[][]>('shares.sources'),
};
