import { defineCoreService } from '@partyline/core-kit';
import { setting } from '@partyline/runtime';
import { serveCommands } from './commands.ts';
import { serveLastSeen } from './last-seen.ts';
import { serveLeases } from './leases.ts';
import { serveSessions } from './sessions.ts';

export const presenceService = defineCoreService({
  name: 'presence',
  settings: {
    leaseSeconds: setting.number(10, "Silence after which an edge process's sessions end. It renews at 30% of this", {
      min: 1,
      max: 3600,
    }),
  },
  async start(core, settings) {
    await serveLeases(core, settings.leaseSeconds * 1000);
    serveLastSeen(core);
    serveCommands(core);
    await serveSessions(core);
  },
});
