// The accounts service: names, credentials, roles and bans.

import { type Command, lane, operation, type Page, type PageRequest, removal } from '../contract.ts';
import type { Right, RightsHolder } from './rights.ts';
import type { User, UserRef } from './users.ts';

export type AccountRole = 'member' | 'operator';

export interface Account extends User {
  role: AccountRole;
  /** The person's full name, which only administrators are shown. */
  fullName: string;
  createdAt: number;
}

export interface AccountChange {
  /** The user who asks for the change, whose rights are checked. Without one, the server itself is asking. */
  actor?: User;
  password?: string;
  /** A new role brings its own rights, unless `rights` is given too. */
  role?: AccountRole;
  /** The account's own rights. Null restores those of its role. */
  rights?: Right[] | null;
  fullName?: string;
}

/** The password form that Mobius stores: bcrypt of the bytes on the wire. */
export const HOTLINE_BCRYPT = 'hotline-bcrypt';

export interface NewAccount extends AccountChange {
  /** The caller makes the id, so that a repeated request finds its own account instead of a conflict. */
  id: string;
  name: string;
  /** The address of someone who registers without an operator. A ban on it, or on the name, refuses the account. */
  address?: string;
  /** An import gives these in place of a password: its stored forms, keyed by the name of the form. */
  verifiers?: Record<string, string>;
  /** The password's SHA-256 in lower-case hex, given in place of the password. */
  digest?: string;
}

export interface KnownUser extends User {
  /** Whether the user can be sent direct messages. A guest cannot if their protocol has none. */
  reachable: boolean;
}

export type ScramHash = 'sha1' | 'sha256';

/** What a client showed to prove that it knows a password. Binary values are in base64. */
export type Proof =
  | { scheme: 'password'; password: string }
  /** The password's SHA-256, in lower-case hex. */
  | { scheme: 'sha256-digest'; digest: string }
  /**
   * OSCAR's answer to the challenge `key`. The answer of an early client can be checked only when the key is the name's
   * `nameTag`.
   */
  | { scheme: 'oscar-md5'; key: string; digest: string }
  /** The digest of RFC 2617, in hex. `counted` holds the fields that `qop=auth` adds. */
  | {
      scheme: 'sip-digest';
      method: string;
      uri: string;
      nonce: string;
      counted?: { count: string; clientNonce: string };
      response: string;
    }
  | { scheme: 'scram'; hash: ScramHash; authMessage: string; clientProof: string };

/** An account whose password has been checked, and which has not signed in yet. */
export interface ProvenUser extends User {
  /** This value changes with the account's password and rights. A proof from before such a change is refused. */
  standing?: number;
}

export interface Authenticated {
  user: ProvenUser;
  /** The server's half of a mutual scheme, such as SCRAM's signature. */
  serverProof?: string;
}

interface GuestClaim {
  leaseId: string;
  name: string;
  address: string;
  reachable: boolean;
  /** Whether a taken name becomes the first free of `name2`, `name3` and so on, instead of being refused. */
  numberIfTaken: boolean;
}

export interface GuestCommands {
  claim: Command<GuestClaim, User>;
  rename: Command<{ userId: string; name: string; numberIfTaken: boolean }, User>;
  release: Command<{ userId: string }>;
}

export interface Ban {
  id: string;
  name: string | null;
  /** One address, or a range in CIDR form. */
  address: string | null;
  reason: string | null;
  until: number | null;
  createdAt: number;
}

export interface NewBan {
  name?: string;
  address?: string;
  reason?: string;
  until?: number;
}

export const accounts = {
  guests: lane<GuestCommands>('accounts.guests'),
  create: operation<NewAccount, Account>('accounts.create'),
  get: operation<UserRef, Account>('accounts.get'),
  list: operation<PageRequest, Page<Account>>('accounts.list'),
  /** Returns the names that match a shell pattern, in order. */
  search: operation<{ glob: string; offset: number; limit: number }, { total: number; names: string[] }>(
    'accounts.search',
  ),
  /** New rights end all of the account's sessions. A new password ends all but the one that asks for it. */
  update: operation<AccountChange & { id: string; keepSessionId?: string }, Account>('accounts.update'),
  remove: operation<{ id: string; actor?: User }, void>('accounts.remove'),

  /** Returns all the rights that such a user has, including those over files. */
  rights: operation<RightsHolder, Right[]>('accounts.rights'),
  /** Null restores the default rights. If a right is taken away, the guests who are signed in are disconnected. */
  setGuestRights: operation<{ actor?: User; rights: Right[] | null }, void>('accounts.set-guest-rights'),
  /** Ends a user's sessions on every protocol. A ban covers the name, and the address if that is safe. */
  kick: operation<{ actor: User; userId: string; ban?: { id: string; until?: number } }, void>('accounts.kick'),
  /** Returns the user, or null, for each reference in order. */
  resolve: operation<UserRef[], (KnownUser | null)[]>('accounts.resolve'),
  /** Returns a salt for unknown names too, so that the answer does not tell which accounts exist. */
  scramSalt: operation<{ name: string; hash: ScramHash }, { salt: string; iterations: number }>('accounts.scram-salt'),
  authenticate: operation<{ name: string; address: string; proof: Proof }, Authenticated>('accounts.authenticate'),
  /** Refuses a user who has been banned or removed, or whose password has changed, since they authenticated. */
  admit: operation<{ userId: string; address: string; standing?: number }, User>('accounts.admit'),
  /**
   * Refuses a permission that was given at `since`, such as a ticket, if its holder is banned, or if their account has
   * been removed or has had its password or rights changed since then.
   */
  checkStanding: operation<{ user: User; address?: string; since: number }, void>('accounts.check-standing'),
  /** Returns the domains that this server has had before. Stored messages may still name them. */
  formerDomains: operation<null, string[]>('accounts.former-domains'),
  /** Returns users who no longer exist, oldest first, so that other services can delete what they keep for them. */
  departed: operation<{ after: number }, { userIds: string[]; through: number }>('accounts.departed'),
};

export const bans = {
  /** Adds a ban, and ends the sessions that it covers. */
  add: operation<NewBan & { id: string }, Ban>('bans.add'),
  list: operation<PageRequest, Page<Ban>>('bans.list'),
  remove: removal<{ id: string }>('bans.remove'),
  /** Refuses a banned address. Ports on which nobody signs in use this. */
  checkAddress: operation<{ address: string }, void>('bans.check-address'),
};
