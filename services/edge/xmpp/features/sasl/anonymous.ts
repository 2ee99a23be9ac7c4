// RFC 4505 and XEP-0175. The guest's name is taken when a resource is bound, and ends with the session.

import { randomBytes } from 'node:crypto';
import type { Xmpp } from '../../xmpp.ts';

export function anonymous({ tables, edge }: Xmpp): void {
  if (!edge.runtime.settings.guests) return;
  tables.mechanisms.push({
    name: 'ANONYMOUS',
    anonymous: true,
    begin: () => async () => ({ identity: { guest: `guest-${randomBytes(5).toString('hex')}`, numberIfTaken: true } }),
  });
}
