// SASL PLAIN (RFC 4616).

import { malformed } from '@partyline/edge-kit';
import type { XmppServer } from '../../server.ts';

export function plain({ tables, edge }: XmppServer): void {
  tables.mechanisms.push({
    name: 'PLAIN',
    begin: (stream) => async (message) => {
      const [authzid, name, password, ...rest] = message.split('\0');
      if (!name || !password || rest.length > 0) throw malformed('PLAIN takes a name and a password');
      const { user } = await edge.authenticate(stream.transport, name, { scheme: 'password', password });
      return { identity: { account: user }, authzid };
    },
  });
}
