import { defineEdge, textEncoding } from '@partyline/edge-kit';
import { Client } from './client.ts';
import { Codec } from './codec/index.ts';
import { showDismissal } from './features/operators.ts';
import { showSearch } from './features/search.ts';
import { Hub } from './hub.ts';
import { LibraryUser } from './library/index.ts';
import { inspect, NmdcSession } from './session.ts';
import { settings } from './settings.ts';

export const nmdcEdge = defineEdge({
  name: 'nmdc',
  settings,
  async start(edge) {
    const { encoding, tls } = edge.settings;
    const hub = new Hub(edge, new Codec(textEncoding(encoding)));
    const online = new Set<Client>();
    const library = edge.settings.library ? new LibraryUser(hub, online) : undefined;
    edge.runtime.onStop(
      edge.bus.subscribe(hub.broadcasts, (event) =>
        event.kind === 'search' ? showSearch(hub, online, event) : showDismissal(online, event),
      ),
    );
    const hint = `ncdc or DC++, with ${tls ? 'nmdcs' : 'dchub'}://`;
    await edge.listen(
      'port',
      { tls, hint, inspect },
      (connection) => new NmdcSession(new Client(hub, connection, library, online)),
    );
    await library?.listen();
  },
});
