// Sends the NOTIFY requests of one subscription.
//
// - Nothing is sent before the first `renew`, which follows the response to SUBSCRIBE.
// - Only one request is in flight at a time. Changes that happen meanwhile are merged into the next.
// - A subscription is pending, and shows nothing, until the subscriber may see the presentity (the watched user).
// - A request that is refused or not answered ends the subscription.

import type { PresenceChange } from '@partyline/edge-kit';
import { isSubscribedTo, ONLINE, resourceOf, type User } from '@partyline/model';
import { parseNamedAddress, uriFor } from '../codec/addresses.ts';
import { SipRefusal, taggedTo } from '../codec/answers.ts';
import { CPIM, encodeCpim } from '../codec/cpim.ts';
import { type Entity, type Header, headerOf, headersOf, parseValue, splitList } from '../codec/mime.ts';
import { encodePidf, PIDF } from '../codec/pidf.ts';
import { NO_BODY, type Request } from '../codec/sip.ts';
import type { DeviceContext } from '../device-context.ts';
import { documentOf, type ShownSession, withoutDetails } from '../mapping/presence.ts';

const MAX_DOCUMENT_BYTES = { UDP: 4096, TCP: 48 * 1024 };
const MAX_CHANGES = 64;

type Ending = 'timeout' | 'rejected' | 'deactivated' | 'noresource';

/** Returns whether the client lists Message/CPIM ahead of bare PIDF. Throws if it accepts neither. */
export function wantsCpim(request: Request): boolean {
  const listed = headersOf(request, 'Accept').flatMap((list) => splitList(list, ','));
  const types = listed.length > 0 ? listed.map((type) => parseValue(type).value) : [PIDF];
  const chosen = types.find((type) => [CPIM, PIDF, 'application/*', '*/*'].includes(type));
  if (!chosen) throw new SipRefusal(406, `Presence comes as ${PIDF} or ${CPIM}`, [['Accept', `${PIDF}, ${CPIM}`]]);
  return chosen === CPIM;
}

function dialogOf(request: Request): string {
  const tags = [headerOf(request, 'From'), taggedTo(request)].map((end) =>
    parseNamedAddress(end).parameters.get('tag'),
  );
  return [headerOf(request, 'Call-ID'), ...tags].join(' ');
}

export class Notifier {
  /** When the subscription ends. It is infinite until the first `renew`. */
  expiresAt = Number.POSITIVE_INFINITY;
  readonly #dialog: string;
  readonly #headers: Header[];
  /** The presentity's changes since the last NOTIFY, by resource. */
  readonly #changes = new Map<string, ShownSession>();
  #active = false;
  #ending: Ending | undefined;
  #sequence = 0;
  #due = false;
  #sending = false;

  constructor(
    private readonly device: DeviceContext,
    private readonly presentity: User,
    subscribe: Request,
    private readonly target: string,
    private readonly wrapInCpim: boolean,
  ) {
    this.#dialog = dialogOf(subscribe);
    this.#headers = [
      ['From', taggedTo(subscribe)],
      ['To', headerOf(subscribe, 'From') ?? ''],
      ...['Call-ID', 'Event'].map((name): Header => [name, headerOf(subscribe, name) ?? '']),
      this.contact,
    ];
  }

  get ended(): boolean {
    return this.#ending !== undefined;
  }

  get contact(): Header {
    const { serverAddress, flow } = this.device;
    return [
      'Contact',
      `<${uriFor('sip', this.presentity.name, serverAddress)};transport=${flow.transport.name.toLowerCase()}>`,
    ];
  }

  isInDialog(request: Request): boolean {
    return dialogOf(request) === this.#dialog;
  }

  renew(seconds: number): void {
    this.expiresAt = Date.now() + seconds * 1000;
    if (seconds === 0) this.#ending ??= 'timeout';
    this.#notify();
  }

  presenceChanged({ session, status, farewell = ONLINE }: PresenceChange): void {
    if (this.ended) return;
    if (this.#changes.size >= MAX_CHANGES) this.#changes.clear();
    const change = { session, open: status !== null, status: status ?? farewell, changedAt: Date.now() };
    this.#changes.set(resourceOf(session), change);
    this.#notify();
  }

  checkApproval(): void {
    if (!this.ended && !this.#active && this.#maySee) this.#notify();
  }

  end(reason: Ending): void {
    if (this.ended) return;
    this.#ending = reason;
    this.#notify();
  }

  /**
   * Sends the final NOTIFY at once, because the device is closing and cannot wait for a request that is in flight. The
   * reason given tells the client to subscribe again.
   */
  abandon(): void {
    this.#ending = 'deactivated';
    this.#due = false;
    void this.device.request(this.#nextRequest());
  }

  /** Whether the subscriber may see the presentity. A user of a protocol without approvals is visible at once. */
  get #maySee(): boolean {
    const { contacts, user } = this.device;
    const { id, name } = this.presentity;
    const contact = contacts.get({ name });
    return id === user.id || contacts.sessionsOf(name).length > 0 || (contact !== undefined && isSubscribedTo(contact));
  }

  #notify(): void {
    this.#due = true;
    if (this.#sending || this.expiresAt === Number.POSITIVE_INFINITY) return;
    this.#sendWhileDue().catch((error) => this.device.session.fail(error));
  }

  async #sendWhileDue(): Promise<void> {
    this.#sending = true;
    // One change to the roster may bring several presence changes and an ending. Waiting merges them into one NOTIFY.
    await Promise.resolve();
    while (this.#due) {
      this.#due = false;
      const response = await this.device.request(this.#nextRequest());
      if (response && response.status < 300) continue;
      // `#sending` stays true, so that nothing more is sent.
      this.#ending ??= 'timeout';
      return;
    }
    this.#sending = false;
  }

  #nextRequest(): Request {
    this.#active ||= this.#maySee;
    const seconds = Math.max(1, Math.ceil((this.expiresAt - Date.now()) / 1000));
    const liveState = `${this.#active ? 'active' : 'pending'};expires=${seconds}`;
    const hasBody = this.#active && (this.#ending ?? 'timeout') === 'timeout';
    const content = hasBody ? this.#content() : { headers: [], body: NO_BODY };
    const headers: Header[] = [
      ...this.#headers,
      ['CSeq', `${++this.#sequence} NOTIFY`],
      ['Subscription-State', this.#ending ? `terminated;reason=${this.#ending}` : liveState],
      ...content.headers,
    ];
    return { method: 'NOTIFY', uri: this.target, headers, body: content.body };
  }

  #content(): Entity {
    const { sip, flow, user } = this.device;
    const { name } = this.presentity;
    const document = documentOf(name, sip.domain, this.#takeShown());
    const whole = encodePidf(document);
    const body = whole.length <= MAX_DOCUMENT_BYTES[flow.transport.name] ? whole : encodePidf(withoutDetails(document));
    // COMPAT: baresip refuses bare PIDF if its type has a charset.
    if (!this.wrapInCpim) return { headers: [['Content-Type', PIDF]], body };
    const content: Entity = { headers: [['Content-Type', `${PIDF}; charset=utf-8`]], body };
    const [from, to] = [name, user.name].map((each) => uriFor('im', each, sip.domain));
    return { headers: [['Content-Type', CPIM]], body: encodeCpim({ from, to, subjects: [], content }) };
  }

  /** Returns every visible session, and each that has left since the last NOTIFY. It clears the recorded changes. */
  #takeShown(): ShownSession[] {
    const present = this.device.contacts.sessionsOf(this.presentity.name).map((session): ShownSession => {
      const changedAt = this.#changes.get(resourceOf(session))?.changedAt;
      this.#changes.delete(resourceOf(session));
      return { session, open: true, status: session.status ?? ONLINE, changedAt };
    });
    const departed = [...this.#changes.values()].filter(({ open }) => !open);
    this.#changes.clear();
    return [...present, ...departed];
  }
}
