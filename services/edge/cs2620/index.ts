import { defineEdge } from '@partyline/edge-kit';
import { inspect } from './inspection.ts';
import { Cs2620Session } from './session.ts';
import { settings } from './settings.ts';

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
