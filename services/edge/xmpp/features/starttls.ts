// STARTTLS (RFC 6120, section 5).

import type { Stream } from '../client.ts';
import type { XmppServer } from '../server.ts';
import { xml } from '../xml/element.ts';

const xmlns = 'urn:ietf:params:xml:ns:xmpp-tls';

const canStartTls = ({ transport }: Stream): boolean => !transport.secure && transport.startTls !== undefined;

export function startTls({ tables }: XmppServer): void {
  tables.offer('unauthenticated', (stream) =>
    canStartTls(stream) ? xml('starttls', { xmlns }, stream.needsTls && xml('required')) : undefined,
  );

  tables.onElement('unauthenticated', xmlns, 'starttls', (stream) => {
    if (canStartTls(stream)) {
      stream.send(xml('proceed', { xmlns }));
      stream.restart();
      stream.transport.startTls?.();
    } else {
      stream.send(xml('failure', { xmlns }));
      stream.transport.close();
    }
  });
}
