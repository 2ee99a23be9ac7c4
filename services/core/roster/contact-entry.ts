// Subscriptions to presence (RFC 6121, section 3).
//
// A subscription between two users is two entries, one in each roster. A step that one user takes changes both in the
// same transaction: `take` changes the entry of the user who acts, and `receive` the opposite one.
//
// An entry is keyed by name, but its subscription holds only for the user in `peerId`. Loading an entry whose name has
// passed to someone else ends the subscription.

import {
  awaitsOwner,
  blankContact,
  type Contact,
  type ContactAddress,
  type ContactDetails,
  contactKey,
  hasAccount,
  isSubscriber,
  type Native,
  Refusal,
  type SubscriptionStep,
  type User,
} from '@partyline/model';
import { inbound, outbound } from './states.ts';
import type { ChangeOptions, RosterStore } from './store.ts';

export interface RosterLimits {
  contacts: number;
  bytesPerUser: number;
  requests: number;
  requestsFromGuests: number;
}

/** Refuses a change after which the user's roster would take `bytes`, if that is over the limit. */
export function checkRosterSize(user: User, bytes: number, { bytesPerUser }: RosterLimits): void {
  const most = hasAccount(user) ? bytesPerUser : bytesPerUser / 8;
  if (bytes > most) throw new Refusal('full', `Your contacts can take at most ${Math.floor(most)} bytes`);
}

/** The changes that end an entry's subscription in both directions. */
export const UNSUBSCRIBED = { state: 'none', preApproved: undefined } as const;

/** One user's entry for one address, and the steps that change it together with the entry on the other side. */
export class ContactEntry {
  private constructor(
    private readonly store: RosterStore,
    private readonly limits: RosterLimits,
    private readonly owner: User,
    /** The user who holds the address now, if anyone does. */
    private readonly peer: User | undefined,
    private contact: Contact,
  ) {}

  static async load(
    store: RosterStore,
    limits: RosterLimits,
    owner: User,
    address: ContactAddress,
    peer: User | undefined,
  ): Promise<ContactEntry> {
    let contact = await store.find(owner.id, contactKey(address));
    if (contact?.peerId && contact.peerId !== peer?.id) contact = await store.change(owner.id, contact, UNSUBSCRIBED);
    if (!contact) {
      await store.headOf(owner);
      contact = blankContact(address);
    }
    if (peer && !contact.listed) {
      const blockedBy = (await store.blocks(peer, owner)) ? peer.id : undefined;
      contact = { ...contact, address: { name: peer.name }, blockedBy };
    }
    return new ContactEntry(store, limits, owner, peer, contact);
  }

  async put({ label, groups, native }: ContactDetails): Promise<void> {
    const merged = native ? { ...this.contact.native, ...native } : this.contact.native;
    await this.#checkListLimits({ ...this.contact, label, groups, native: merged });
    await this.#change({ listed: true, label, groups, native: merged }, { renew: true });
  }

  async remove(): Promise<void> {
    if (!this.contact.listed) throw new Refusal('not-found', 'That is not one of your contacts');
    await this.#change({ ...UNSUBSCRIBED, listed: false, label: undefined, groups: undefined, native: undefined });
    const theirs = await this.#opposite();
    await theirs?.receive('unsubscribe');
    await theirs?.receive('unsubscribed');
  }

  /** Applies a step that the owner takes, and passes it on to the contact's entry for the owner. */
  async take(step: SubscriptionStep, native?: Native): Promise<void> {
    // Users always see their own sessions, so they need no subscription to themselves.
    if (this.peer?.id === this.owner.id) return;
    const lists = step === 'subscribe' || step === 'subscribed';
    if (lists) await this.#checkListLimits();
    const theirs = await this.#opposite();
    if (theirs && step === 'subscribe') await theirs.checkRequestLimit();

    const { state, passes } = outbound(this.contact.state, step);
    let { preApproved } = this.contact;
    if (step === 'subscribed') preApproved = !isSubscriber({ state }) || undefined;
    if (step === 'unsubscribed') preApproved = undefined;
    await this.#change({ state, preApproved, peerId: this.peer?.id, listed: this.contact.listed || lists });
    if (passes && (await theirs?.receive(step, native)) === 'granted') await this.receive('subscribed');
  }

  /** Applies a step that the contact took. Returns 'granted' for a request that the owner has already approved. */
  private async receive(step: SubscriptionStep, native?: Native): Promise<'granted' | undefined> {
    const { peer, contact } = this;
    const peerId = peer?.id;
    // A blocked user's request is dropped. Their other steps count, so that they can take back an approval, but the
    // owner gets no notice of them.
    const silent = peer !== undefined && (await this.store.blocks(this.owner, peer));
    const { state, passes } = inbound(contact.state, step);
    if (step === 'subscribe') {
      if (silent) return undefined;
      if (contact.preApproved) {
        await this.#change({ state: outbound(state, 'subscribed').state, preApproved: undefined, peerId });
      }
      if (isSubscriber(this.contact)) return 'granted';
    }
    if (!passes) return undefined;
    const request = step === 'subscribe' ? native : contact.request;
    await this.#change({ state, request, peerId }, { notice: silent ? undefined : { step, native } });
    return undefined;
  }

  private async checkRequestLimit(): Promise<void> {
    const { contact, limits, owner } = this;
    if (awaitsOwner(contact) || isSubscriber(contact) || contact.preApproved) return;
    const most =
      this.peer && !hasAccount(this.peer) ? Math.min(limits.requestsFromGuests, limits.requests) : limits.requests;
    if ((await this.store.counts(owner.id)).asking < most) return;
    throw new Refusal('full', `${owner.name} already has ${most} requests to answer`);
  }

  /** Refuses to list the contact as `next` if that exceeds a limit. A change that makes it no larger is allowed. */
  async #checkListLimits(next: Contact = this.contact): Promise<void> {
    const { contact, limits, owner } = this;
    const growth = JSON.stringify(next).length - (contact.listed ? JSON.stringify(contact).length : 0);
    if (growth <= 0) return;
    const { listed, bytes } = await this.store.counts(owner.id);
    if (!contact.listed && listed >= limits.contacts)
      throw new Refusal('full', `You can have at most ${limits.contacts} contacts`);
    checkRosterSize(owner, bytes + growth, limits);
  }

  /** Returns the contact's entry for the owner, if the contact is another user of this server. */
  async #opposite(): Promise<ContactEntry | undefined> {
    const { store, limits, owner, peer } = this;
    return peer && peer.id !== owner.id
      ? ContactEntry.load(store, limits, peer, { name: owner.name }, owner)
      : undefined;
  }

  async #change(changes: Partial<Contact>, options?: ChangeOptions): Promise<void> {
    this.contact = await this.store.change(this.owner.id, this.contact, changes, options);
  }
}
