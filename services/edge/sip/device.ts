// SIP has no login that lasts: every request is authenticated by itself. A device takes the place of a login.
//
// - An account's first authenticated request on a flow opens its device, which signs in to the core.
// - The device closes once it has no registration, publication or subscription left.
// - Requests and expiry run through `Flow.enqueue`, so they never overlap. `close` may come at any time.

import type { Contacts, Link, Session } from '@partyline/edge-kit';
import { nameKey, Refusal, type User } from '@partyline/model';
import { parseUri, type Uri, uriHost } from './codec/addresses.ts';
import type { Cpim } from './codec/cpim.ts';
import type { Request, Response } from './codec/sip.ts';
import type { Binding, DeviceContext } from './device-context.ts';
import { announceRequest } from './features/approval.ts';
import { MessageSender } from './features/message-sender.ts';
import { Publications } from './features/publications.ts';
import { Subscriptions } from './features/subscriptions.ts';
import type { Flow } from './flow.ts';
import type { Sip } from './sip.ts';

/** How far `Device.open` has got. A closed device keeps its state, since work that is under way may still read it. */
type State =
  | { stage: 'signing-in' }
  | { stage: 'loading-contacts'; session: Session }
  | { stage: 'ready'; session: Session; contacts: Contacts };

/** One account on one flow. */
export class Device implements DeviceContext, Link {
  readonly sender = new MessageSender(this);
  readonly publications = new Publications(this);
  readonly subscriptions = new Subscriptions(this);
  binding: Binding | undefined;
  closed = false;
  #state: State = { stage: 'signing-in' };

  private constructor(
    readonly sip: Sip,
    readonly flow: Flow<Device>,
    readonly user: User,
    readonly ownUri: Uri,
  ) {}

  static async open(sip: Sip, flow: Flow<Device>, user: User, ownUri: Uri): Promise<Device> {
    const device = new Device(sip, flow, user, ownUri);
    flow.devices.set(user.id, device);
    try {
      const session = await sip.edge.signIn(device, { account: user }, { status: null, needsApproval: true });
      device.#state = { stage: 'ready', session, contacts: await session.contacts() };
      device.contacts.onChange((change) => {
        device.subscriptions.contactChanged(change);
        if (change.notice?.step === 'subscribe') announceRequest(device, change.contact);
      });
      await device.contacts.watch((change) => device.subscriptions.presenceChanged(change));
      if (flow.closed) throw new Refusal('disconnected', 'The connection has closed');
      return device;
    } catch (error) {
      device.close();
      throw error;
    }
  }

  get session(): Session {
    if (this.#state.stage === 'signing-in') throw new Error('The device has not signed in yet');
    return this.#state.session;
  }

  get contacts(): Contacts {
    if (this.#state.stage !== 'ready') throw new Error('The device has not loaded its contacts yet');
    return this.#state.contacts;
  }

  get address(): string {
    return this.flow.transport.remote.address;
  }

  get congested(): boolean {
    return this.sender.congested;
  }

  get serverAddress(): string {
    const { address = this.ownUri.host, port } = this.flow.transport.local;
    return `${uriHost(this.sip.edge.publicHost({ localAddress: address, address: this.address }))}:${port}`;
  }

  drained(): Promise<void> {
    return this.sender.drained();
  }

  /** `signIn` calls this once. A device never lets go of its session, so it is never called with undefined. */
  attach(session: Session): void {
    this.#state = { stage: 'loading-contacts', session };
    this.flow.transport.admit?.(session);
  }

  notice(text: string): void {
    this.sender.notice(text);
  }

  request(request: Request): Promise<Response | undefined> {
    return this.flow.request(request, this.serverAddress);
  }

  isUser(uri: string): boolean {
    return nameKey(this.sip.localUri(uri, this.flow).user) === nameKey(this.ownUri.user);
  }

  checkAuthor({ from }: Partial<Cpim> = {}): void {
    if (!from || parseUri(from).host === 'anonymous.invalid' || this.isUser(from)) return;
    throw new Refusal('forbidden', 'You can speak only for yourself');
  }

  /** Returns whether `expire` has anything to do. */
  isDue(now: number): boolean {
    const expiries = this.#expiries;
    return expiries.length === 0 || expiries.some((expiresAt) => expiresAt <= now);
  }

  /** Ends whatever has expired, and closes the device if nothing is left. */
  async expire(now: number): Promise<void> {
    if (this.closed) return;
    if (this.binding && this.binding.expiresAt <= now) this.unbind();
    this.subscriptions.expire(now);
    await this.publications.expire(now);
    if (this.#expiries.length === 0) this.close();
  }

  unbind(): void {
    this.binding = undefined;
    this.sender.stop();
  }

  close(reason?: Refusal): void {
    if (this.closed) return;
    this.closed = true;
    this.flow.devices.delete(this.user.id);
    if (reason) this.sender.sendFinalNotice(reason.message);
    this.subscriptions.endAll();
    this.publications.close();
    this.unbind();
    if (this.#state.stage !== 'signing-in') void this.#state.session.close();
    if (reason && this.flow.devices.size === 0) this.flow.transport.close?.();
  }

  get #expiries(): number[] {
    const held = [this.binding ?? [], this.publications.all, this.subscriptions.all].flat();
    return held.map(({ expiresAt }) => expiresAt);
  }
}
