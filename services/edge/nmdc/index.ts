import { defineEdge, textEncoding } from '@partyline/edge-kit';
import { Codec } from './codec/index.ts';
import { dispatch } from './dispatch.ts';
import { handlers } from './handlers.ts';
import { Hub } from './hub.ts';
import { inspect } from './inspection.ts';
import { LibraryUser } from './library/library-user.ts';
import { greet } from './login.ts';
import { showDismissal } from './operators.ts';
import { showSearch } from './search.ts';
import { NmdcSession } from './session.ts';
import { settings } from './settings.ts';

export const nmdcEdge = defineEdge({
  name: 'nmdc',
  settings,
  async start(edge) {
    const { encoding, tls } = edge.settings;
    const hub = new Hub(edge, new Codec(textEncoding(encoding)), (client, request) =>
      dispatch(handlers, client, request),
    );
    if (edge.settings.library) hub.library = new LibraryUser(hub);
    edge.runtime.onStop(
      edge.bus.subscribe(hub.broadcasts, (event) =>
        event.kind === 'search' ? showSearch(hub, event) : showDismissal(hub, event),
      ),
    );
    await edge.listen(
      'port',
      { tls, inspect, hint: `ncdc or DC++, with ${tls ? 'nmdcs' : 'dchub'}://` },
      (connection) => {
        const client = new NmdcSession(hub, connection);
        greet(client);
        return client;
      },
    );
    await hub.library?.door.open();
  },
});
