// The tracker service's directory of servers. Each protocol keeps its list under a network name of its own.

import { operation, type Page, type PageRequest } from '../contract.ts';

/** The address of a listing for one of our own ports. Whoever shows it fills in the address that the client dialled. */
export const THIS_SERVER = '';

export interface NewListing {
  network: string;
  /** The address that the edge observed, or `THIS_SERVER`. With the network and the port, it identifies the listing. */
  address: string;
  port: number;
  name: string;
  description: string;
  userCount: number;
  /** Further details, which only edges of the network's protocol read. */
  payload?: string;
}

export interface Listing extends NewListing {
  /** A number from 1 to 65,535. It is unique in its network, and stays the same while the server is listed. */
  number: number;
  expiresAt: number;
}

interface Heartbeat extends Pick<Listing, 'network' | 'address' | 'number' | 'userCount'> {
  lifetimeMs: number;
}

export const directory = {
  /** Adds a listing or replaces it, so a protocol without a separate heartbeat just repeats this. */
  register: operation<NewListing & { lifetimeMs: number }, Listing>('directory.register'),
  /** Renews a listing. Returns false if no such server is listed, or if it registered from another address. */
  heartbeat: operation<Heartbeat, boolean>('directory.heartbeat'),
  list: operation<PageRequest & { network: string }, Page<Listing>>('directory.list'),
};
