import { defineEdge, textEncoding } from '@partyline/edge-kit';
import { Codec } from './codec/index.ts';
import { showDismissal } from './features/operators.ts';
import { showSearch } from './features/search.ts';
import { Hub } from './hub.ts';
import { inspect } from './inspection.ts';
import { LibraryUser } from './library/index.ts';
import { NmdcSession } from './session.ts';
import { settings } from './settings.ts';

export const nmdcEdge = defineEdge({
  name: 'nmdc',
  settings,
  async start(edge) {
    const { encoding, tls } = edge.settings;
    const hub = new Hub(edge, new Codec(textEncoding(encoding)));
    if (edge.settings.library) hub.library = new LibraryUser(hub);
    edge.runtime.onStop(
      edge.bus.subscribe(hub.broadcasts, (event) =>
        event.kind === 'search' ? showSearch(hub, event) : showDismissal(hub, event),
      ),
    );
    const hint = `ncdc or DC++, with ${tls ? 'nmdcs' : 'dchub'}://`;
    await edge.listen('port', { tls, hint, inspect }, (connection) => new NmdcSession(hub, connection));
    await hub.library?.door.open();
  },
});
