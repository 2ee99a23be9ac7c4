// XEP-0352: while nobody looks at a client, what can wait does, and only the latest of each kind is kept.

import { NS } from '../namespaces.ts';
import type { Gate, XmppSession } from '../session.ts';
import { type Element, xml } from '../xml/element.ts';
import type { Xmpp } from '../xmpp.ts';

const xmlns = 'urn:xmpp:csi:0';
/** On the text as we write it, since a message from another session is not parsed again. */
const ONLY_TYPING =
  /^<message[^>]*>(?:<thread[^>]*>[^<]*<\/thread>)?<\w+ xmlns='http:\/\/jabber\.org\/protocol\/chatstates'\/>(?:<thread[^>]*>[^<]*<\/thread>|<[\w-]+ xmlns='urn:xmpp:(?:hints|sid:0)'[^>]*\/>)*<\/message>$/;
const MAX_KEPT = 256;
const MAX_KEPT_LENGTH = 64 * 1024;

/** Undefined for a stanza that cannot wait. A later one with the same key makes an earlier one pointless. */
function keyOf(stanza: Element, text: string): string | undefined {
  const { name, attrs } = stanza;
  if (name === 'presence') {
    // A room's status codes tell of something that happened, such as a kick or the end of entering.
    const isNews = text.includes(NS.mucUser) && text.includes('<status code=');
    return (attrs.type ?? 'unavailable') === 'unavailable' && !isNews ? `presence ${attrs.from}` : undefined;
  }
  return name === 'message' && ONLY_TYPING.test(text) ? `typing ${attrs.from}` : undefined;
}

class InactiveGate implements Gate {
  readonly #kept = new Map<string, string>();
  #keptLength = 0;

  constructor(private readonly session: XmppSession) {}

  pass(stanza: Element, text: string, delivered?: () => void): void {
    const key = delivered ? undefined : keyOf(stanza, text);
    if (key === undefined) {
      this.#flush();
      this.session.write(text, delivered);
      return;
    }
    this.#keptLength += text.length - (this.#kept.get(key)?.length ?? 0);
    this.#kept.delete(key);
    this.#kept.set(key, text);
    if (this.#kept.size >= MAX_KEPT || this.#keptLength >= MAX_KEPT_LENGTH) this.#flush();
  }

  open(): void {
    this.session.gate = undefined;
    this.#flush();
  }

  #flush(): void {
    for (const text of this.#kept.values()) this.session.write(text);
    this.#kept.clear();
    this.#keptLength = 0;
  }
}

export function clientState({ tables }: Xmpp): void {
  tables.offer('authenticated', () => xml('csi', { xmlns }));
  tables.onElement('bound', xmlns, 'active', ({ session }) => session?.gate?.open());
  tables.onElement('bound', xmlns, 'inactive', ({ session }) => {
    if (session) session.gate ??= new InactiveGate(session);
  });
  // Until there is a session, there is nothing to keep back.
  for (const state of ['active', 'inactive']) tables.onElement('authenticated', xmlns, state, () => {});
}
