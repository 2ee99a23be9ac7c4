// Which nodes a client wants to hear of. It says so in its capabilities: XEP-0115, and XEP-0060, section 9.2.

import { randomUUID } from 'node:crypto';
import { notServed } from '../../errors.ts';
import type { XmppSession } from '../../session.ts';
import type { Incoming } from '../../tables.ts';
import { type Element, xml } from '../../xml/element.ts';
import type { Xmpp } from '../../xmpp.ts';
import { CAPS, capsHash } from '../caps-hash.ts';
import { INFO } from '../disco.ts';

const NOTIFY = '+notify';
const MAX_REMEMBERED = 500;
const MAX_NODES = 100;
const MAX_NODE_LENGTH = 250;

type Nodes = ReadonlySet<string>;
const NONE: Nodes = new Set();

interface Client {
  ver: string;
  nodes: Nodes;
  /** The id of the query that is waiting for its answer. */
  asked?: string;
}

function nodesIn(info: Element): Nodes {
  const features = info.elements.flatMap(({ name, attrs }) => (name === 'feature' && attrs.var) || []);
  const wishes = features.filter((feature) => feature.endsWith(NOTIFY) && feature.length <= MAX_NODE_LENGTH);
  return new Set(wishes.slice(0, MAX_NODES).map((feature) => feature.slice(0, -NOTIFY.length)));
}

export class Interests {
  readonly #clients = new WeakMap<XmppSession, Client>();
  /** By verification string. Only answers that match theirs, so that no client can speak for another. */
  readonly #verified = new Map<string, Nodes>();

  /** `gained` is told the nodes that a session did not want before. */
  constructor(
    { tables }: Xmpp,
    private readonly gained: (session: XmppSession, nodes: string[]) => void,
  ) {
    tables.events.on('presence', (session, presence) => this.#announced(session, presence));
    tables.events.on('unavailable', (session) => this.#clients.delete(session));
    tables.onStanza(['own-account'], 'iq', (incoming) => this.#answered(incoming));
  }

  of(session: XmppSession): Nodes {
    return this.#clients.get(session)?.nodes ?? NONE;
  }

  #announced(session: XmppSession, presence: Element): void {
    const { node, ver } = presence.child('c', CAPS)?.attrs ?? {};
    if (!ver || ver === this.#clients.get(session)?.ver) return;
    const known = this.#verified.get(ver);
    if (known) {
      this.#learn(session, ver, known);
      return;
    }
    const id = randomUUID();
    this.#clients.set(session, { ver, nodes: this.of(session), asked: id });
    const { bare: from, full: to } = session.jid;
    session.send(
      xml('iq', { type: 'get', id, from, to }, xml('query', { xmlns: INFO, node: node && `${node}#${ver}` })),
    );
  }

  #answered({ session, stanza }: Incoming): void {
    const { type, id } = stanza.attrs;
    if (type === 'get' || type === 'set') throw notServed();
    const client = this.#clients.get(session);
    const info = stanza.child('query', INFO);
    if (!client?.asked || client.asked !== id || type !== 'result' || !info) return;
    const nodes = nodesIn(info);
    if (capsHash(info) === client.ver) {
      const [oldest] = this.#verified.keys();
      if (oldest && this.#verified.size >= MAX_REMEMBERED) this.#verified.delete(oldest);
      this.#verified.set(client.ver, nodes);
    }
    this.#learn(session, client.ver, nodes);
  }

  #learn(session: XmppSession, ver: string, nodes: Nodes): void {
    const before = this.of(session);
    this.#clients.set(session, { ver, nodes });
    const fresh = [...nodes].filter((node) => !before.has(node));
    if (fresh.length > 0) this.gained(session, fresh);
  }
}
