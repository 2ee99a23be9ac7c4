import { defineEdge, type Inspection } from '@partyline/edge-kit';
import type { Request } from './requests.ts';
import { Cs2620Session } from './session.ts';
import { settings } from './settings.ts';

const inspect: Inspection<Request> = {
  received: (request, hide) =>
    'digest' in request ? { ...request, digest: hide(Buffer.from(request.digest)) } : request,
  sent: () => undefined,
};

export const cs2620Edge = defineEdge({
  name: 'cs2620',
  settings,
  async start(edge) {
    const hint = 'partyline chat --protocol cs2620';
    await edge.listen(
      'port',
      { tls: edge.settings.tls, hint, inspect },
      (connection) => new Cs2620Session(edge, connection),
    );
  },
});
