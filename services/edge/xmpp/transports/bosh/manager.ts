// XEP-0124's connection manager: it begins sessions, and finds the one that a request belongs to.

import { AddressCounts, limitPerAddress } from '@partyline/edge-kit';
import type { XmppServer } from '../../server.ts';
import { type Body, type Condition, parseBody, terminal, XML_TYPE } from './body.ts';
import { acceptForwarded, forward } from './forwarding.ts';
import { BoshSession, type Exchange } from './session.ts';
import { addressingProblem } from './streams.ts';
import { agreeTerms, formatOf } from './terms.ts';

/**
 * The suffix of a legacy client's sid. Such a client must get HTTP's error codes even when its session is long gone.
 */
const LEGACY_MARK = '.0';

export class BoshManager {
  /** The largest request, which has room for one stanza of the largest size among ordinary ones. */
  readonly maxBodyBytes: number;
  readonly #sessions = new Map<string, BoshSession>();
  readonly #counts = new AddressCounts();

  constructor(private readonly xmpp: XmppServer) {
    this.maxBodyBytes = xmpp.edge.runtime.settings.limits.frameBytes + 128 * 1024;
    acceptForwarded(xmpp.tunnels, (bytes, exchange) => this.handle(bytes, this.parse(bytes), exchange));
  }

  parse(bytes: Buffer): Body {
    return parseBody(bytes, this.xmpp.edge.runtime.settings.limits.depth, this.maxBodyBytes);
  }

  handle(bytes: Buffer, body: Body, exchange: Exchange): void {
    const { sid } = body.attrs;
    if (sid === undefined) {
      const condition = this.#begin(body, exchange);
      // A request that is not even a wrapper has no `ver` either, but that does not make its sender a legacy client.
      const format = { ...formatOf(body.attrs), ...(Object.keys(body.attrs).length === 0 && { legacy: false }) };
      if (condition) exchange.answer(terminal(format, condition));
      return;
    }
    const session = this.#sessions.get(sid);
    const format = { contentType: XML_TYPE, legacy: sid.endsWith(LEGACY_MARK) };
    if (session) session.receive(body, exchange);
    else if (this.xmpp.edge.runtime.stopping) exchange.answer(terminal(format, 'system-shutdown'));
    else forward(this.xmpp.tunnels, sid, bytes, exchange, format);
  }

  goodbye(): void {
    for (const session of this.#sessions.values()) session.shutDown();
  }

  #begin(body: Body, exchange: Exchange): Condition | undefined {
    const { edge, tunnels } = this.xmpp;
    const { address } = exchange.client;
    const terms = agreeTerms(body.attrs, edge.settings, exchange.client.proxied);
    if (body.broken || !terms) return 'bad-request';
    if (edge.runtime.stopping) return 'system-shutdown';
    const problem = addressingProblem(this.xmpp, body.attrs);
    if (problem) return problem;
    // A session outlasts its HTTP connections, so sessions have a limit per address of their own.
    if (this.#counts.of(address) >= limitPerAddress(edge.runtime.settings)) return 'policy-violation';

    const sid = tunnels.newId() + (terms.legacy ? LEGACY_MARK : '');
    const session = new BoshSession(this.xmpp, terms, exchange.client, () => {
      this.#sessions.delete(sid);
      this.#counts.remove(address);
    });
    this.#sessions.set(sid, session);
    this.#counts.add(address);
    session.start(sid, body, exchange);
    return undefined;
  }
}
