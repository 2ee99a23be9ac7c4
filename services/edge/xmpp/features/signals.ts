// What one XMPP session tells another. A signal's payload is an object whose only key names its subject.

import type { Signal, SignalBody } from '@partyline/model';
import type { XmppSession } from '../session.ts';
import type { Xmpp } from '../xmpp.ts';

/** Unless it is `wordless`, sending it takes the right to send private messages. */
export function nativeSignal(subject: string, content: object, { wordless = false } = {}): SignalBody {
  return { kind: 'native', payload: JSON.stringify({ [subject]: content }), wordless };
}

export function onNativeSignal<Content>(
  { tables }: Xmpp,
  subject: string,
  listener: (session: XmppSession, content: Content, signal: Signal) => void,
): void {
  const start = `{"${subject}":`;
  tables.events.on('signal', (session, signal) => {
    if (signal.kind !== 'native' || !signal.payload.startsWith(start)) return;
    listener(session, JSON.parse(signal.payload)[subject], signal);
  });
}
