// SASL ANONYMOUS (RFC 4505 and XEP-0175). The guest's name is claimed at binding, and is free again after the session.

import { randomBytes } from 'node:crypto';
import type { XmppServer } from '../../server.ts';

export function anonymous({ tables, edge }: XmppServer): void {
  if (!edge.runtime.settings.guests) return;
  tables.mechanisms.push({
    name: 'ANONYMOUS',
    anonymous: true,
    begin: () => async () => ({ identity: { guest: `guest-${randomBytes(5).toString('hex')}`, numberIfTaken: true } }),
  });
}
