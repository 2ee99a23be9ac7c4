// Signals that one XMPP client's session sends to another. The payload is an object whose only key names its subject.

import type { Signal, SignalBody } from '@partyline/model';
import type { XmppClient } from '../client.ts';
import type { XmppServer } from '../server.ts';

/** Returns a signal about a subject. Sending it takes the right to send private messages, unless it is `wordless`. */
export function nativeSignal(subject: string, content: object, { wordless = false } = {}): SignalBody {
  return { kind: 'native', payload: JSON.stringify({ [subject]: content }), wordless };
}

export function onNativeSignal<Content>(
  { tables }: XmppServer,
  subject: string,
  listener: (client: XmppClient, content: Content, signal: Signal) => void,
): void {
  const start = `{"${subject}":`;
  tables.events.on('signal', (client, signal) => {
    if (signal.kind !== 'native' || !signal.payload.startsWith(start)) return;
    listener(client, JSON.parse(signal.payload)[subject], signal);
  });
}
