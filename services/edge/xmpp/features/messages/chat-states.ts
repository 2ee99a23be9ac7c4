// Converts between chat states (XEP-0085) and the typing notices of other protocols.

import type { SignalBody } from '@partyline/model';
import { NS } from '../../namespaces.ts';
import type { XmppServer } from '../../server.ts';
import { type Element, xml } from '../../xml/element.ts';
import { isRecipient } from './resources.ts';

type Typing = Extract<SignalBody, { kind: 'typing' }>;

const CHAT_STATE: Record<Typing['state'], string> = { typing: 'composing', paused: 'paused', stopped: 'active' };

export function typingIn(message: Element): Typing | undefined {
  const name = message.elements.find(({ ns }) => ns === NS.chatStates)?.name;
  if (name === undefined || message.attrs.type === 'error') return undefined;
  return { kind: 'typing', state: name === 'composing' ? 'typing' : name === 'paused' ? 'paused' : 'stopped' };
}

export function chatStates(xmpp: XmppServer): void {
  xmpp.tables.events.on('signal', (client, signal) => {
    if (signal.kind !== 'typing' || signal.protocol === 'xmpp') return;
    const attrs = { from: xmpp.addressOf(signal.from), to: client.jid.bare, type: 'chat' };
    if (!isRecipient(client, attrs)) return;
    client.send(xml('message', attrs, xml(CHAT_STATE[signal.state], { xmlns: NS.chatStates })));
  });
}
