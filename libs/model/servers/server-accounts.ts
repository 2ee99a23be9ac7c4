// Accounts of servers at the tracker. Unlike a listing, an account lasts while its server is offline, and has a unique
// name, a classification and a rating.

import { operation, type Page, type PageRequest, removal } from '../contract.ts';

interface ServerDetails {
  name: string;
  alias: string;
  description: string;
  classification: string;
  /** The server's icon, in base64. */
  icon: string;
  publicKey: string;
  /** The network in whose directory the server is listed while it is online. */
  network: string;
  address: string | null;
  port: number | null;
  userCount: number;
  searchable: boolean;
  allowRating: boolean;
  /** A server that is not active, as during a long absence, is never listed. */
  active: boolean;
}

export interface ServerAccount extends ServerDetails {
  id: string;
  /** The first address that the server had. */
  originalAddress: string | null;
  /** Whether the directory lists the server now. */
  online: boolean;
  /** The mean of the server's ratings, from 1 to 5. */
  rating: number | null;
  ratings: number;
  createdAt: number;
  accessedAt: number;
}

/** Setting `online` lists the server for a quarter of an hour, and clearing it takes the server off the list. */
export type ServerChange = Partial<ServerDetails> & { password?: string; online?: boolean };

export const servers = {
  create: operation<ServerChange & { id: string; name: string; password: string }, ServerAccount>('servers.create'),
  /** Returns the server with this id or name. */
  get: operation<{ server: string }, ServerAccount>('servers.get'),
  logIn: operation<{ name: string; password: string }, ServerAccount>('servers.log-in'),
  update: operation<ServerChange & { id: string }, ServerAccount>('servers.update'),
  remove: removal<{ id: string }>('servers.remove'),
  /** A rater's later rating replaces the earlier one. */
  rate: operation<{ id: string; rater: string; rating: number }, ServerAccount>('servers.rate'),
  search: operation<PageRequest & { text?: string; classification?: string; all?: boolean }, Page<ServerAccount>>(
    'servers.search',
  ),
};
