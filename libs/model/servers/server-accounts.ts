// Standing entries in the tracker's directory: servers that have an account, and so a name, a class and a rating.

import { operation, type Page, type PageRequest, removal } from '../contract.ts';

interface ServerDetails {
  name: string;
  alias: string;
  description: string;
  classification: string;
  /** In base64. */
  icon: string;
  publicKey: string;
  /** The directory in which it is listed while it is online. */
  network: string;
  address: string | null;
  port: number | null;
  userCount: number;
  searchable: boolean;
  allowRating: boolean;
  /** False during a long absence. */
  active: boolean;
}

export interface ServerAccount extends ServerDetails {
  id: string;
  /** The first that it had. */
  originalAddress: string | null;
  /** Whether the directory lists it now. */
  online: boolean;
  /** The mean, from 1 to 5. */
  rating: number | null;
  ratings: number;
  createdAt: number;
  accessedAt: number;
}

/** `online` lists it for a quarter of an hour, or takes it off the list. */
export type ServerChange = Partial<ServerDetails> & { password?: string; online?: boolean };

export const servers = {
  create: operation<ServerChange & { id: string; name: string; password: string }, ServerAccount>('servers.create'),
  /** By id or name. */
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
