// The operators service: tokens of the admin API, and the audit log of what was done with them.

import { operation, type Page, type PageRequest, removal, topic } from '../contract.ts';

export interface Token {
  id: string;
  name: string;
  readOnly: boolean;
  createdAt: number;
}

/** Only the `digest` of a token's secret ever leaves the admin API. */
export const tokens = {
  create: operation<Omit<Token, 'createdAt'> & { digest: string }, Token>('tokens.create'),
  find: operation<{ digest: string }, Token | null>('tokens.find'),
  list: operation<PageRequest, Page<Token>>('tokens.list'),
  revoke: removal<{ id: string }>('tokens.revoke'),
  revoked: topic<{ id: string }>('tokens.revoked'),
};

interface NewAuditEntry {
  id: string;
  /** The name of the token with which the request was made. */
  by: string;
  address: string;
  action: string;
  details: Record<string, unknown>;
  /** The HTTP status, or null until the request has been answered. */
  status: number | null;
}

export interface AuditEntry extends NewAuditEntry {
  seq: number;
  at: number;
}

export const audit = {
  /** Recording the same id again only fills in its status. */
  record: operation<NewAuditEntry, void>('audit.record'),
  /** Returns the entries, newest first. */
  list: operation<PageRequest, Page<AuditEntry>>('audit.list'),
  completed: topic<AuditEntry>('audit.completed'),
};
