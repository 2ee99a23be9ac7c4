// PUBLISH (RFC 3903), and how a device appears to others.
//
// Each open tuple that a device publishes has a session of its own, so that XMPP users see it as a resource. The
// device's main session shows as online only while the device is registered and has published no tuple.

import { randomUUID } from 'node:crypto';
import { type Link, malformed, type Session } from '@partyline/edge-kit';
import { ONLINE, Refusal } from '@partyline/model';
import { type Answer, SipRefusal } from '../codec/answers.ts';
import { type Header, headerOf } from '../codec/mime.ts';
import { decodePidf, PIDF, xmlId } from '../codec/pidf.ts';
import type { Request } from '../codec/sip.ts';
import type { DeviceContext } from '../device-context.ts';
import { readContent } from '../mapping/content.ts';
import { type TupleState, tupleStatesOf } from '../mapping/presence.ts';
import { checkEvent } from './events.ts';

const MAX_PUBLICATIONS = 8;
const MAX_TUPLES = 16;

interface Publication {
  tag: string;
  tuples: [id: string, tuple: TupleState][];
  expiresAt: number;
}

export class Publications {
  /** The publications, oldest first. If two tuples have the same id, the later one counts. */
  all: Publication[] = [];
  /** The session of each open tuple, by the tuple's id. */
  readonly #sessions = new Map<string, Session>();

  constructor(private readonly device: DeviceContext) {}

  async publish(request: Request): Promise<Answer> {
    const { device, all: before } = this;
    checkEvent(request);
    if (!device.isUser(request.uri)) throw new Refusal('forbidden', 'You can publish only your own presence');
    const match = headerOf(request, 'SIP-If-Match');
    const earlier = before.find(({ tag }) => tag === match);
    if (match !== undefined && !earlier) throw new SipRefusal(412, 'That publication has ended');
    const seconds = device.sip.grantSeconds(headerOf(request, 'Expires'));
    const tuples = request.body.length > 0 ? this.#read(request) : earlier?.tuples;
    if (!tuples) throw malformed('A new publication needs a body');

    const tag = randomUUID();
    const renewed = seconds > 0 ? [{ tag, tuples, expiresAt: Date.now() + seconds * 1000 }] : [];
    this.all = [...before.filter((each) => each !== earlier), ...renewed].slice(-MAX_PUBLICATIONS);
    try {
      await this.show();
    } catch (error) {
      this.all = before;
      await this.show();
      throw error;
    }
    const headers: Header[] = [
      ['SIP-ETag', tag],
      ['Expires', String(seconds)],
    ];
    return { status: 200, headers };
  }

  clear(): void {
    this.all = [];
  }

  expire(now: number): Promise<void> {
    this.all = this.all.filter(({ expiresAt }) => expiresAt > now);
    return this.show();
  }

  /**
   * Brings the sessions in line with the publications. Arrivals go first, so that the user is never offline in between.
   */
  async show(): Promise<void> {
    const { session, binding } = this.device;
    const tuples = new Map(this.all.flatMap((publication) => publication.tuples));
    if (tuples.size > MAX_TUPLES) throw new Refusal('too-large', `A device can publish at most ${MAX_TUPLES} tuples`);
    const registered = tuples.size === 0 && binding !== undefined;
    if (registered && !session.status) await session.setStatus(ONLINE);
    for (const [id, { open, status }] of tuples) if (open) await this.#showOpen(id, status);
    if (!registered && session.status) await session.setStatus(null);

    for (const [id, shown] of this.#sessions) {
      const tuple = tuples.get(id);
      if (tuple?.open) continue;
      if (tuple) await shown.setStatus(null, { farewell: tuple.status });
      this.#sessions.delete(id);
      await shown.close();
    }
  }

  close(): void {
    this.clear();
    for (const session of this.#sessions.values()) void session.close();
    this.#sessions.clear();
  }

  #read(request: Request): Publication['tuples'] {
    const { device } = this;
    const { text, envelope } = readContent(request, PIDF);
    device.checkAuthor(envelope);
    const document = decodePidf(text, device.sip.edge.runtime.settings.limits.depth);
    device.checkAuthor({ from: document.entity });
    if (document.tuples.length > MAX_TUPLES) throw new Refusal('too-large', `At most ${MAX_TUPLES} tuples can be read`);
    return tupleStatesOf(document);
  }

  async #showOpen(id: string, status: TupleState['status']): Promise<void> {
    const { sip, user, contacts, session } = this.device;
    const shown = this.#sessions.get(id);
    if (shown) {
      if (JSON.stringify(shown.status) !== JSON.stringify(status)) await shown.setStatus(status);
      return;
    }
    // COMPAT: every baresip calls its tuple t4109, and a user may run two.
    const wanted = id && xmlId(id);
    const isTaken = contacts.ownSessions.some(({ resource }) => resource === wanted);
    const resource = isTaken ? `${wanted || 'sip'}.${session.id.slice(0, 6)}` : wanted;
    const options = { status, resource, needsApproval: true };
    const opened = await sip.edge.signIn(this.#linkFor(id), { account: user }, options);
    if (this.device.closed) await opened.close();
    else this.#sessions.set(id, opened);
  }

  /**
   * Returns the link for a tuple's session. If another device takes over its resource, the tuple is signed in again at
   * the next renewal. If the session ends for any other reason, the whole device closes.
   */
  #linkFor(id: string): Link {
    const { device } = this;
    return {
      address: device.address,
      closed: false,
      congested: false,
      drained: async () => {},
      attach() {},
      notice() {},
      close: (reason) => (reason?.code === 'conflict' ? this.#sessions.delete(id) : device.close(reason)),
    };
  }
}
