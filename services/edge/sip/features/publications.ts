// PUBLISH (RFC 3903), and how a device shows to others: as its tuples, or without any as online while it is registered.

import { randomUUID } from 'node:crypto';
import { type Link, malformed, type Session } from '@partyline/edge-kit';
import { ONLINE, Refusal } from '@partyline/model';
import { type Answer, Rejection } from '../codec/answers.ts';
import { type Header, headerOf } from '../codec/mime.ts';
import { decodePidf, PIDF, xmlId } from '../codec/pidf.ts';
import type { Request } from '../codec/sip.ts';
import type { Device } from '../device.ts';
import { readContent } from '../mapping/content.ts';
import { type Facet, facetsOf } from '../mapping/presence.ts';
import { checkEvent } from './events.ts';

const MAX_PUBLICATIONS = 8;
const MAX_TUPLES = 16;

interface Publication {
  tag: string;
  facets: [id: string, facet: Facet][];
  expiresAt: number;
}

export class Publications {
  /** Oldest first. Of two tuples with one id, the later counts. */
  all: Publication[] = [];
  /** A session for each tuple, by its id. */
  readonly #sessions = new Map<string, Session>();

  constructor(private readonly device: Device) {}

  async publish(request: Request): Promise<Answer> {
    const { device, all: before } = this;
    checkEvent(request);
    if (!device.isUser(request.uri)) throw new Refusal('forbidden', 'You can publish only your own presence');
    const match = headerOf(request, 'SIP-If-Match');
    const earlier = before.find(({ tag }) => tag === match);
    if (match !== undefined && !earlier) throw new Rejection(412, 'That publication has ended');
    const seconds = device.sip.grant(headerOf(request, 'Expires'));
    const facets = request.body.length > 0 ? this.#read(request) : earlier?.facets;
    if (!facets) throw malformed('A new publication needs a body');

    const tag = randomUUID();
    const renewed = seconds > 0 ? [{ tag, facets, expiresAt: Date.now() + seconds * 1000 }] : [];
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

  /** Tells the core what has changed. Arrivals go first, so that the user is never offline in between. */
  async show(): Promise<void> {
    const { session, binding } = this.device;
    const facets = new Map(this.all.flatMap((publication) => publication.facets));
    if (facets.size > MAX_TUPLES) throw new Refusal('too-large', `A device can publish at most ${MAX_TUPLES} tuples`);
    const registered = facets.size === 0 && binding !== undefined;
    if (registered && !session.status) await session.setStatus(ONLINE);
    for (const [id, { open, status }] of facets) if (open) await this.#showOpen(id, status);
    if (!registered && session.status) await session.setStatus(null);

    for (const [id, shown] of this.#sessions) {
      const facet = facets.get(id);
      if (facet?.open) continue;
      if (facet) await shown.setStatus(null, { farewell: facet.status });
      this.#sessions.delete(id);
      await shown.close();
    }
  }

  close(): void {
    this.clear();
    for (const session of this.#sessions.values()) void session.close();
    this.#sessions.clear();
  }

  #read(request: Request): Publication['facets'] {
    const { device } = this;
    const { text, envelope } = readContent(request, PIDF);
    device.checkAuthor(envelope);
    const document = decodePidf(text, device.sip.edge.runtime.settings.limits.depth);
    device.checkAuthor({ from: document.entity });
    if (document.tuples.length > MAX_TUPLES) throw new Refusal('too-large', `At most ${MAX_TUPLES} tuples can be read`);
    return facetsOf(document);
  }

  async #showOpen(id: string, status: Facet['status']): Promise<void> {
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

  /** A tuple that lost its name to another device returns at the next renewal. Any other end is the device's. */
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
