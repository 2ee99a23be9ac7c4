import type { Contacts, Link, Session } from '@partyline/edge-kit';
import { nameKey, Refusal, type User } from '@partyline/model';
import { parseUri, type Uri, uriHost } from './codec/addresses.ts';
import type { Cpim } from './codec/cpim.ts';
import type { Request, Response } from './codec/sip.ts';
import { announceRequest } from './features/approval.ts';
import { Courier } from './features/courier.ts';
import { Publications } from './features/publications.ts';
import { Subscriptions } from './features/subscriptions.ts';
import type { Flow } from './flow.ts';
import type { Sip } from './sip.ts';

export interface Binding {
  /** Only ever the Request-URI of what we send. */
  contact: string;
  expiresAt: number;
}

/** One account on one flow. It is signed in while it has a registration, a publication or a subscription. */
export class Device implements Link {
  readonly courier = new Courier(this);
  readonly publications = new Publications(this);
  readonly subscriptions = new Subscriptions(this);
  session!: Session;
  contacts!: Contacts;
  binding: Binding | undefined;
  closed = false;

  private constructor(
    readonly sip: Sip,
    readonly flow: Flow,
    readonly user: User,
    /** The user's address as this client writes it. It recognizes others only at the same host. */
    readonly own: Uri,
  ) {}

  static async open(sip: Sip, flow: Flow, user: User, own: Uri): Promise<Device> {
    const device = new Device(sip, flow, user, own);
    flow.devices.set(user.id, device);
    try {
      await sip.edge.signIn(device, { account: user }, { status: null, needsApproval: true });
      device.contacts = await device.session.contacts();
      device.contacts.onChange((change) => {
        device.subscriptions.contactChanged(change);
        if (change.notice?.step === 'subscribe') announceRequest(device, change.contact);
      });
      await device.contacts.watch((sighting) => device.subscriptions.sighted(sighting));
      if (flow.closed) throw new Refusal('disconnected', 'The connection has closed');
      return device;
    } catch (error) {
      device.close();
      throw error;
    }
  }

  get address(): string {
    return this.flow.transport.remote.address;
  }

  get congested(): boolean {
    return this.courier.congested;
  }

  /** Our host and port, as the client can reach them. */
  get server(): string {
    const { address = this.own.host, port } = this.flow.transport.local;
    return `${uriHost(this.sip.edge.publicHost({ localAddress: address, address: this.address }))}:${port}`;
  }

  drained(): Promise<void> {
    return this.courier.drained();
  }

  attach(session: { close(): unknown } | undefined): void {
    this.session = session as Session;
    this.flow.transport.admit?.(this.session);
  }

  notice(text: string): void {
    this.courier.notice(text);
  }

  request(request: Request): Promise<Response | undefined> {
    return this.flow.request(request, this.server);
  }

  isUser(uri: string): boolean {
    return nameKey(this.sip.localUri(uri, this.flow).user) === nameKey(this.own.user);
  }

  /** An envelope may leave its author out, as RFC 4975's anonymous address does, but may not name another. */
  checkAuthor({ from }: Partial<Cpim> = {}): void {
    if (!from || parseUri(from).host === 'anonymous.invalid' || this.isUser(from)) return;
    throw new Refusal('forbidden', 'You can speak only for yourself');
  }

  /** Whether `expire` has anything to do. */
  isDue(now: number): boolean {
    const expiries = this.#expiries;
    return expiries.length === 0 || expiries.some((expiresAt) => expiresAt <= now);
  }

  async expire(now: number): Promise<void> {
    if (this.closed) return;
    if (this.binding && this.binding.expiresAt <= now) this.unbind();
    this.subscriptions.expire(now);
    await this.publications.expire(now);
    if (this.#expiries.length === 0) this.close();
  }

  unbind(): void {
    this.binding = undefined;
    this.courier.stop();
  }

  close(reason?: Refusal): void {
    if (this.closed) return;
    this.closed = true;
    this.flow.devices.delete(this.user.id);
    if (reason) this.courier.lastWords(reason.message);
    this.subscriptions.endAll();
    this.publications.close();
    this.unbind();
    void this.session?.close();
    if (reason && this.flow.devices.size === 0) this.flow.transport.close?.();
  }

  get #expiries(): number[] {
    const held = [this.binding ?? [], this.publications.all, this.subscriptions.all].flat();
    return held.map(({ expiresAt }) => expiresAt);
  }
}
