// NOTIFY: one subscription's dialog. One request is on its way at a time, and the next has the state as it is then.

import type { PresenceChange } from '@partyline/edge-kit';
import { isSubscribedTo, ONLINE, resourceOf, type User } from '@partyline/model';
import { parseNamedAddress, uriFor } from '../codec/addresses.ts';
import { Rejection, taggedTo } from '../codec/answers.ts';
import { CPIM, encodeCpim } from '../codec/cpim.ts';
import { type Entity, type Header, headerOf, headersOf, parseValue, splitList } from '../codec/mime.ts';
import { encodePidf, PIDF } from '../codec/pidf.ts';
import { NO_BODY, type Request } from '../codec/sip.ts';
import type { Device } from '../device.ts';
import { briefly, documentOf, type Shown } from '../mapping/presence.ts';

const MAX_DOCUMENT_BYTES = { UDP: 4096, TCP: 48 * 1024 };
const MAX_CHANGES = 64;

type Ending = 'timeout' | 'rejected' | 'deactivated' | 'noresource';

/** Whether the client lists Message/CPIM ahead of bare PIDF. */
export function wantsCpim(request: Request): boolean {
  const listed = headersOf(request, 'Accept').flatMap((list) => splitList(list, ','));
  const types = listed.length > 0 ? listed.map((type) => parseValue(type).value) : [PIDF];
  const chosen = types.find((type) => [CPIM, PIDF, 'application/*', '*/*'].includes(type));
  if (!chosen) throw new Rejection(406, `Presence comes as ${PIDF} or ${CPIM}`, [['Accept', `${PIDF}, ${CPIM}`]]);
  return chosen === CPIM;
}

function dialogOf(request: Request): string {
  const tags = [headerOf(request, 'From'), taggedTo(request)].map((end) =>
    parseNamedAddress(end).parameters.get('tag'),
  );
  return [headerOf(request, 'Call-ID'), ...tags].join(' ');
}

export class Notifier {
  /** Nothing is sent before the first `renew`, which follows the answer to SUBSCRIBE. */
  expiresAt = Number.POSITIVE_INFINITY;
  readonly #dialog: string;
  readonly #headers: Header[];
  /** What has happened since the last NOTIFY, by resource. */
  readonly #changes = new Map<string, Shown>();
  #active = false;
  #ending: Ending | undefined;
  #sequence = 0;
  #due = false;
  #sending = false;

  constructor(
    private readonly device: Device,
    private readonly presentity: User,
    subscribe: Request,
    private readonly target: string,
    private readonly wrapped: boolean,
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
    const { server, flow } = this.device;
    return [
      'Contact',
      `<${uriFor('sip', this.presentity.name, server)};transport=${flow.transport.name.toLowerCase()}>`,
    ];
  }

  covers(request: Request): boolean {
    return dialogOf(request) === this.#dialog;
  }

  renew(seconds: number): void {
    this.expiresAt = Date.now() + seconds * 1000;
    if (seconds === 0) this.#ending ??= 'timeout';
    this.#notify();
  }

  sighted({ session, status, farewell = ONLINE }: PresenceChange): void {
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

  /** For a device whose connection is about to close, so that it cannot wait its turn. The client will subscribe again. */
  abandon(): void {
    this.#ending = 'deactivated';
    this.#due = false;
    void this.device.request(this.#nextRequest());
  }

  /** Someone on a protocol without approvals is in sight while the request is still open. */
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
    // One change to the roster may bring several sightings and an ending.
    await Promise.resolve();
    while (this.#due) {
      this.#due = false;
      const response = await this.device.request(this.#nextRequest());
      if (response && response.status < 300) continue;
      // Left as sending, so that nothing more is sent.
      this.#ending ??= 'timeout';
      return;
    }
    this.#sending = false;
  }

  #nextRequest(): Request {
    this.#active ||= this.#maySee;
    const seconds = Math.max(1, Math.ceil((this.expiresAt - Date.now()) / 1000));
    const lasting = `${this.#active ? 'active' : 'pending'};expires=${seconds}`;
    const tells = this.#active && (this.#ending ?? 'timeout') === 'timeout';
    const content = tells ? this.#content() : { headers: [], body: NO_BODY };
    const headers: Header[] = [
      ...this.#headers,
      ['CSeq', `${++this.#sequence} NOTIFY`],
      ['Subscription-State', this.#ending ? `terminated;reason=${this.#ending}` : lasting],
      ...content.headers,
    ];
    return { method: 'NOTIFY', uri: this.target, headers, body: content.body };
  }

  #content(): Entity {
    const { sip, flow, user } = this.device;
    const { name } = this.presentity;
    const document = documentOf(name, sip.domain, this.#takeShown());
    const whole = encodePidf(document);
    const body = whole.length <= MAX_DOCUMENT_BYTES[flow.transport.name] ? whole : encodePidf(briefly(document));
    // COMPAT: baresip refuses this type if it has a charset.
    if (!this.wrapped) return { headers: [['Content-Type', PIDF]], body };
    const content: Entity = { headers: [['Content-Type', `${PIDF}; charset=utf-8`]], body };
    const [from, to] = [name, user.name].map((each) => uriFor('im', each, sip.domain));
    return { headers: [['Content-Type', CPIM]], body: encodeCpim({ from, to, subjects: [], content }) };
  }

  /** Every session in sight, and once more each that has just left. */
  #takeShown(): Shown[] {
    const present = this.device.contacts.sessionsOf(this.presentity.name).map((session): Shown => {
      const changedAt = this.#changes.get(resourceOf(session))?.changedAt;
      this.#changes.delete(resourceOf(session));
      return { session, open: true, status: session.status ?? ONLINE, changedAt };
    });
    const departed = [...this.#changes.values()].filter(({ open }) => !open);
    this.#changes.clear();
    return [...present, ...departed];
  }
}
