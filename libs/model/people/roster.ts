// The roster service: contacts, subscriptions to presence, and blocking.

import { createHash } from 'node:crypto';
import { type Command, lane, operation, type Topic, topic } from '../contract.ts';
import { lookupFor, nameTag } from '../names.ts';
import type { Native } from '../payloads.ts';
import type { User } from './users.ts';

export type ContactAddress =
  /** Whoever holds this name or stand-in, now or later. */
  | { name: string }
  /** Something that is not a user of this server, in its protocol's own spelling. */
  | { outside: string }
  /** This address stands for everyone, and can only be blocked. */
  | { everyone: true };

export const EVERYONE_KEY = '*';

/** Returns the key of an address's entry in a roster. A name's key is its tag, which its stand-ins share. */
export function contactKey(address: ContactAddress): string {
  if ('everyone' in address) return EVERYONE_KEY;
  if ('outside' in address) return `@${createHash('sha256').update(address.outside).digest('base64url')}`;
  const lookup = lookupFor(address.name);
  return 'tag' in lookup ? lookup.tag : nameTag(address.name);
}

/**
 * The states of RFC 6121, appendix A.1. With `to` the owner sees the contact, and with `from` the contact sees the
 * owner. `+out` means that the owner's request awaits an answer, and `+in` that the contact's does.
 */
export type SubscriptionState =
  'none' | 'none+out' | 'none+in' | 'none+out+in' | 'to' | 'to+in' | 'from' | 'from+out' | 'both';

/** In order, these steps ask to see someone, approve a request, stop seeing someone, and deny or revoke approval. */
export type SubscriptionStep = 'subscribe' | 'subscribed' | 'unsubscribe' | 'unsubscribed';

export interface ContactDetails {
  /** The name by which the owner calls the contact. */
  label?: string;
  groups?: string[];
  native?: Native;
}

/** A roster's entry for one address. A client sees as contacts only the entries that are `listed`. */
export interface Contact extends ContactDetails {
  key: string;
  address: ContactAddress;
  listed: boolean;
  state: SubscriptionState;
  /** The user for whom `state` holds. The name's next holder inherits nothing. */
  peerId?: string;
  /** Whether a request from the contact will be granted at once. */
  preApproved?: boolean;
  /** The payload that came with the request that awaits the owner's answer. */
  request?: Native;
  blocked?: boolean;
  /** The id of the name's holder, if they block the owner. It is never shown to a client. */
  blockedBy?: string;
  /** The roster's sequence number when the listed entry last changed as a client sees it. */
  version: number;
}

type Subscription = Pick<Contact, 'state'>;
export const isSubscribedTo = ({ state }: Subscription): boolean => state === 'both' || state.startsWith('to');
export const isSubscriber = ({ state }: Subscription): boolean => state === 'both' || state.startsWith('from');
export const awaitsContact = ({ state }: Subscription): boolean => state.includes('+out');
export const awaitsOwner = ({ state }: Subscription): boolean => state.endsWith('+in');

export function blankContact(address: ContactAddress): Contact {
  return { key: contactKey(address), address, listed: false, state: 'none', version: 0 };
}

/** Returns whether an entry holds nothing worth keeping. Such an entry is not stored. */
export function isBlank({ listed, state, blocked }: Contact): boolean {
  return !listed && state === 'none' && !blocked;
}

/** A step that the contact took, of which the owner is to be told. */
export interface SubscriptionNotice {
  step: SubscriptionStep;
  native?: Native;
}

export interface RosterEvent {
  seq: number;
  contact: Contact;
  notice?: SubscriptionNotice;
  /** Whether the change is part of an `unblockAll`. */
  wholesale?: boolean;
}

export interface RosterPage {
  /** The number of the roster's last event. Pages that differ in it do not belong together. */
  head: number;
  /** The number of the last event that took a contact off the list. */
  lastRemoval: number;
  contacts: Contact[];
  more: boolean;
}

/** Each roster command answers with the number of the last event in the owner's roster. */
type RosterCommand<Input> = Command<Input & { owner: User; guestAddress?: string }, number>;

export interface RosterCommands {
  /** Lists the address, and replaces its label and groups. `native` replaces only the protocols that it names. */
  put: RosterCommand<{ address: ContactAddress } & ContactDetails>;
  /** Takes the address off the list, and ends the subscriptions in both directions. */
  remove: RosterCommand<{ address: ContactAddress }>;
  /** Takes a subscription step. `subscribe` and `subscribed` also add the name to the list. */
  subscription: RosterCommand<{ name: string; step: SubscriptionStep; native?: Native }>;
  block: RosterCommand<{ addresses: ContactAddress[]; blocked: boolean }>;
  unblockAll: RosterCommand<object>;
  /** Stores what a protocol keeps beside its contacts, such as their order. */
  keep: RosterCommand<{ protocol: string; value: string }>;
}

/** Says which of two users blocks the other. It is null if neither does. */
export type Barrier = 'sender' | 'recipient' | null;

export const roster = {
  commands: lane<RosterCommands>('roster.commands'),
  /** Returns a page of a roster's entries, in the order of their keys. */
  read: operation<{ userId: string; afterKey?: string }, RosterPage>('roster.read'),
  heads: operation<string[], number[]>('roster.heads'),
  /** Returns the barrier between each pair of users, in order. */
  barriers: operation<{ from: User; to: User }[], Barrier[]>('roster.barriers'),
  kept: operation<{ userId: string; protocol: string }, string | null>('roster.kept'),
  events: (userId: string): Topic<RosterEvent[]> => topic(`roster.events.${userId}`),
};
