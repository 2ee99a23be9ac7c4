// Client state indication (XEP-0352). While a client says that it is inactive, presence and typing notices are held
// back, and only the latest from each sender is kept. Any other stanza sends them all, so the order holds.

import type { Gate, XmppClient } from '../client.ts';
import { NS } from '../namespaces.ts';
import type { XmppServer } from '../server.ts';
import { type Element, xml } from '../xml/element.ts';

const xmlns = 'urn:xmpp:csi:0';
/**
 * Matches a message with only a chat state. It reads our serialized text, since relayed stanzas are not parsed again.
 */
const ONLY_TYPING =
  /^<message[^>]*>(?:<thread[^>]*>[^<]*<\/thread>)?<\w+ xmlns='http:\/\/jabber\.org\/protocol\/chatstates'\/>(?:<thread[^>]*>[^<]*<\/thread>|<[\w-]+ xmlns='urn:xmpp:(?:hints|sid:0)'[^>]*\/>)*<\/message>$/;
const MAX_KEPT = 256;
const MAX_KEPT_LENGTH = 64 * 1024;

/**
 * Returns the key under which a stanza is held, or undefined if it cannot wait. It replaces an earlier one of that key.
 */
function keyOf(stanza: Element, text: string): string | undefined {
  const { name, attrs } = stanza;
  if (name === 'presence') {
    // A room's status codes report an event, such as a kick or the end of entering, which must not be dropped.
    const isNews = text.includes(NS.mucUser) && text.includes('<status code=');
    return (attrs.type ?? 'unavailable') === 'unavailable' && !isNews ? `presence ${attrs.from}` : undefined;
  }
  return name === 'message' && ONLY_TYPING.test(text) ? `typing ${attrs.from}` : undefined;
}

class InactiveGate implements Gate {
  readonly #kept = new Map<string, string>();
  #keptLength = 0;

  constructor(private readonly client: XmppClient) {}

  pass(stanza: Element, text: string, delivered?: () => void): void {
    const key = delivered ? undefined : keyOf(stanza, text);
    if (key === undefined) {
      this.#flush();
      this.client.write(text, delivered);
      return;
    }
    this.#keptLength += text.length - (this.#kept.get(key)?.length ?? 0);
    this.#kept.delete(key);
    this.#kept.set(key, text);
    if (this.#kept.size >= MAX_KEPT || this.#keptLength >= MAX_KEPT_LENGTH) this.#flush();
  }

  open(): void {
    this.client.gate = undefined;
    this.#flush();
  }

  #flush(): void {
    for (const text of this.#kept.values()) this.client.write(text);
    this.#kept.clear();
    this.#keptLength = 0;
  }
}

export function clientState({ tables }: XmppServer): void {
  tables.offer('authenticated', () => xml('csi', { xmlns }));
  tables.onElement('bound', xmlns, 'active', ({ client }) => client?.gate?.open());
  tables.onElement('bound', xmlns, 'inactive', ({ client }) => {
    if (client) client.gate ??= new InactiveGate(client);
  });
  // Before a resource is bound there is nothing to hold back, so both elements are accepted and ignored.
  for (const state of ['active', 'inactive']) tables.onElement('authenticated', xmlns, state, () => {});
}
