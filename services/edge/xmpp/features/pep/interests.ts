// Which nodes a client wants to hear of. It says so in its capabilities: XEP-0115, and XEP-0060, section 9.2.

import { randomUUID } from 'node:crypto';
import type { XmppClient } from '../../client.ts';
import { notServed } from '../../errors.ts';
import type { XmppServer } from '../../server.ts';
import type { Incoming } from '../../tables.ts';
import { type Element, xml } from '../../xml/element.ts';
import { CAPS, capsHash } from '../caps-hash.ts';
import { INFO } from '../disco.ts';

const NOTIFY = '+notify';
const MAX_REMEMBERED = 500;
const MAX_NODES = 100;
const MAX_NODE_LENGTH = 250;

type Nodes = ReadonlySet<string>;
const NONE: Nodes = new Set();

interface Capabilities {
  ver: string;
  nodes: Nodes;
  /** The id of the query that is waiting for its answer. */
  asked?: string;
}

function nodesIn(info: Element): Nodes {
  const features = info.elements.flatMap(({ name, attrs }) => (name === 'feature' && attrs.var) || []);
  const wanted = features.filter((feature) => feature.endsWith(NOTIFY) && feature.length <= MAX_NODE_LENGTH);
  return new Set(wanted.slice(0, MAX_NODES).map((feature) => feature.slice(0, -NOTIFY.length)));
}

export class Interests {
  readonly #capabilities = new WeakMap<XmppClient, Capabilities>();
  /**
   * The wanted nodes by verification string. An answer is kept only if it hashes to that, so no client can forge one.
   */
  readonly #verified = new Map<string, Nodes>();

  /** `gained` is called with the nodes that a client has begun to want. */
  constructor(
    { tables }: XmppServer,
    private readonly gained: (client: XmppClient, nodes: string[]) => void,
  ) {
    tables.events.on('presence', (client, presence) => this.#announced(client, presence));
    tables.events.on('unavailable', (client) => this.#capabilities.delete(client));
    tables.onStanza(['own-account'], 'iq', (incoming) => this.#answered(incoming));
  }

  of(client: XmppClient): Nodes {
    return this.#capabilities.get(client)?.nodes ?? NONE;
  }

  #announced(client: XmppClient, presence: Element): void {
    const { node, ver } = presence.child('c', CAPS)?.attrs ?? {};
    if (!ver || ver === this.#capabilities.get(client)?.ver) return;
    const known = this.#verified.get(ver);
    if (known) {
      this.#learn(client, ver, known);
      return;
    }
    const id = randomUUID();
    this.#capabilities.set(client, { ver, nodes: this.of(client), asked: id });
    const { bare: from, full: to } = client.jid;
    client.send(
      xml('iq', { type: 'get', id, from, to }, xml('query', { xmlns: INFO, node: node && `${node}#${ver}` })),
    );
  }

  #answered({ client, stanza }: Incoming): void {
    const { type, id } = stanza.attrs;
    if (type === 'get' || type === 'set') throw notServed();
    const capabilities = this.#capabilities.get(client);
    const info = stanza.child('query', INFO);
    if (!capabilities?.asked || capabilities.asked !== id || type !== 'result' || !info) return;
    const nodes = nodesIn(info);
    if (capsHash(info) === capabilities.ver) {
      const [oldest] = this.#verified.keys();
      if (oldest && this.#verified.size >= MAX_REMEMBERED) this.#verified.delete(oldest);
      this.#verified.set(capabilities.ver, nodes);
    }
    this.#learn(client, capabilities.ver, nodes);
  }

  #learn(client: XmppClient, ver: string, nodes: Nodes): void {
    const before = this.of(client);
    this.#capabilities.set(client, { ver, nodes });
    const fresh = [...nodes].filter((node) => !before.has(node));
    if (fresh.length > 0) this.gained(client, fresh);
  }
}
