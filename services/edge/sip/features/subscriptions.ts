// SUBSCRIBE: RFC 6665 and 3856, and RFC 3922, section 6.2. The roster keeps an approval when a dialog ends, because
// contacts would otherwise be asked again each time that a phone starts.

import type { ContactChange, PresenceChange } from '@partyline/edge-kit';
import { awaitsContact, contactKey, isSubscribedTo, Refusal, roster, type User } from '@partyline/model';
import { parseNamedAddress, parseUri } from '../codec/addresses.ts';
import { type Answer, SipRefusal } from '../codec/answers.ts';
import { type Header, headerOf } from '../codec/mime.ts';
import type { Request } from '../codec/sip.ts';
import type { DeviceContext } from '../device-context.ts';
import { checkEvent } from './events.ts';
import { Notifier, wantsCpim } from './notifier.ts';

export class Subscriptions {
  /**
   * The subscriptions, by the watched user's contact key. A new one for the same user replaces the old one, which a
   * restarted client has forgotten.
   */
  readonly #notifiers = new Map<string, Notifier>();

  constructor(private readonly device: DeviceContext) {}

  get all(): Notifier[] {
    return [...this.#notifiers.values()].filter(({ ended }) => !ended);
  }

  async subscribe(request: Request): Promise<Answer> {
    checkEvent(request);
    const seconds = this.device.sip.grantSeconds(headerOf(request, 'Expires'));
    const inDialog = parseNamedAddress(headerOf(request, 'To')).parameters.has('tag');
    const notifier = inDialog ? this.all.find((each) => each.isInDialog(request)) : await this.#begin(request, seconds);
    if (!notifier) throw new SipRefusal(481, 'That subscription has ended');
    const headers: Header[] = [['Expires', String(seconds)], notifier.contact];
    return { status: 200, headers, afterwards: () => notifier.renew(seconds) };
  }

  presenceChanged(change: PresenceChange): void {
    this.#notifiers.get(contactKey(change.session.user))?.presenceChanged(change);
  }

  contactChanged({ contact, notice }: ContactChange): void {
    const notifier = this.#notifiers.get(contact.key);
    if (notice?.step === 'unsubscribed' || !contact.listed) notifier?.end('rejected');
    else notifier?.checkApproval();
  }

  expire(now: number): void {
    for (const [key, notifier] of this.#notifiers) {
      if (notifier.expiresAt <= now) notifier.end('timeout');
      if (notifier.ended) this.#notifiers.delete(key);
    }
  }

  endAll(): void {
    for (const notifier of this.all) notifier.abandon();
  }

  async #begin(request: Request, seconds: number): Promise<Notifier> {
    const { device } = this;
    const { edge } = device.sip;
    const wrapInCpim = wantsCpim(request);
    const { uri: target } = parseNamedAddress(headerOf(request, 'Contact'));
    const { user: name } = parseUri(request.uri);
    const user = await edge.findUser({ name });
    if (!user) throw new Refusal('not-found', `Nobody is called ${name.slice(0, 100)}`);
    const [barrier] = await edge.bus.request(roster.barriers, [{ from: device.user, to: user }]);
    if (barrier) throw new Refusal('forbidden', `You may not subscribe to ${user.name}`);
    // A duration of zero only fetches what the user may see already, and changes no roster (RFC 3922, 6.2).
    // An approval that was given in advance is taken up even then, since that troubles nobody with a request.
    if (seconds === 0 && !(await this.#isPreApprovedBy(user))) await device.contacts.caughtUpWith(user.name);
    else if (user.id !== device.user.id) await this.#requestApproval(user);
    device.session.checkOpen();

    const notifier = new Notifier(device, user, request, target, wrapInCpim);
    if (seconds === 0) return notifier;
    this.#notifiers.get(contactKey(user))?.end('noresource');
    this.#notifiers.set(contactKey(user), notifier);
    return notifier;
  }

  async #isPreApprovedBy({ id: userId }: User): Promise<boolean> {
    const { sip, user: asker } = this.device;
    const key = contactKey(asker);
    // A roster is read in the order of its keys, so starting just before the asker's key puts it on the first page.
    const { contacts } = await sip.edge.bus.request(roster.read, { userId, afterKey: key.slice(0, -1) });
    return contacts.some((contact) => contact.key === key && contact.preApproved && contact.peerId === asker.id);
  }

  async #requestApproval({ name }: User): Promise<void> {
    const { contacts, sip } = this.device;
    const known = contacts.get({ name });
    if (!known?.listed && sip.edge.settings.approveContacts) await contacts.subscription(name, 'subscribed');
    if (!known || !(isSubscribedTo(known) || awaitsContact(known))) await contacts.subscription(name, 'subscribe');
    await contacts.caughtUpWith(name);
  }
}
