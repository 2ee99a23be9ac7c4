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
  /** For blocking only. */
  | { everyone: true };

export const EVERYONE_KEY = '*';

/** Equal for equal addresses. A name's key is its tag, which its stand-ins share. */
export function contactKey(address: ContactAddress): string {
  if ('everyone' in address) return EVERYONE_KEY;
  if ('outside' in address) return `@${createHash('sha256').update(address.outside).digest('base64url')}`;
  const lookup = lookupFor(address.name);
  return 'tag' in lookup ? lookup.tag : nameTag(address.name);
}

/** RFC 6121, appendix A.1. `to`: the owner sees the contact. `from`: the contact sees the owner. */
export type SubscriptionState =
  'none' | 'none+out' | 'none+in' | 'none+out+in' | 'to' | 'to+in' | 'from' | 'from+out' | 'both';

/** Ask to see, approve, stop seeing, and deny or revoke. */
export type SubscriptionStep = 'subscribe' | 'subscribed' | 'unsubscribe' | 'unsubscribed';

export interface ContactDetails {
  /** What the owner calls the contact. */
  label?: string;
  groups?: string[];
  native?: Native;
}

/** All that a roster knows of one address. Only those that are `listed` are contacts to a client. */
export interface Contact extends ContactDetails {
  key: string;
  address: ContactAddress;
  listed: boolean;
  state: SubscriptionState;
  /** The user for whom `state` holds. The name's next holder inherits nothing. */
  peerId?: string;
  /** A request from the contact will be granted at once. */
  preApproved?: boolean;
  /** What came with the request that awaits the owner's answer. */
  request?: Native;
  blocked?: boolean;
  /** The id of the name's holder, if they block the owner. Never shown to a client. */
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

/** Nothing is kept of such an entry. */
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
  /** It is part of an `unblockAll`. */
  wholesale?: boolean;
}

export interface RosterPage {
  /** The last event's number. Pages that differ in it do not belong together. */
  head: number;
  /** The number of the last event that took a contact off the list. */
  lastRemoval: number;
  contacts: Contact[];
  more: boolean;
}

/** Each answers with the head of the owner's roster. */
type RosterCommand<Input> = Command<Input & { owner: User; guestAddress?: string }, number>;

export interface RosterCommands {
  /** Lists the address, and replaces its label and groups. `native` replaces only the protocols that it names. */
  put: RosterCommand<{ address: ContactAddress } & ContactDetails>;
  /** Also ends the subscriptions in both directions. */
  remove: RosterCommand<{ address: ContactAddress }>;
  /** Asking and approving list the name. */
  subscription: RosterCommand<{ name: string; step: SubscriptionStep; native?: Native }>;
  block: RosterCommand<{ addresses: ContactAddress[]; blocked: boolean }>;
  unblockAll: RosterCommand<object>;
  /** Stores what a protocol keeps beside its contacts, such as their order. */
  keep: RosterCommand<{ protocol: string; value: string }>;
}

/** Who, if either, blocks the other. */
export type Barrier = 'sender' | 'recipient' | null;

export const roster = {
  commands: lane<RosterCommands>('roster.commands'),
  /** In the order of keys. */
  read: operation<{ userId: string; afterKey?: string }, RosterPage>('roster.read'),
  heads: operation<string[], number[]>('roster.heads'),
  /** One answer for each pair, in order. */
  barriers: operation<{ from: User; to: User }[], Barrier[]>('roster.barriers'),
  kept: operation<{ userId: string; protocol: string }, string | null>('roster.kept'),
  events: (userId: string): Topic<RosterEvent[]> => topic(`roster.events.${userId}`),
};
