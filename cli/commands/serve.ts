import { type Endpoint, formatTable, hostAndPort, loadSettings, Runtime } from '@partyline/runtime';
import { chooseServices, startServices } from '../server.ts';
import { catalog } from '../services.ts';
import type { CliCommand } from './command.ts';

const STOP_TIMEOUT_MS = 20_000;

function readyTable(endpoints: Endpoint[]): string {
  const rows = endpoints.map(({ name, host, port, udp, hint = '' }) => [
    name,
    hostAndPort(host, port) + (udp ? '/udp' : ''),
    hint,
  ]);
  return `\nPartyline is ready.\n\n${formatTable([['SERVICE', 'ADDRESS', 'TRY'], ...rows])}\n`;
}

function stopOnSignals(runtime: Runtime): void {
  // A terminal and npm each pass on Ctrl-C, so a second signal does not mean "at once".
  const stop = (signal: string): void => {
    if (runtime.stopping) return;
    runtime.log.info({ signal }, 'stopping');
    setTimeout(() => process.exit(1), STOP_TIMEOUT_MS);
    void runtime.stop().then(() => process.exit(0));
  };
  process.on('SIGINT', stop).on('SIGTERM', stop).on('SIGHUP', stop);
}

export const serve: CliCommand = {
  async run(args) {
    const settings = loadSettings(catalog, args, process.env);
    const chosen = chooseServices(settings);
    const runtime = await Runtime.start(settings.general);
    stopOnSignals(runtime);
    // One user's stray failure must not end everybody's connection.
    process.on('unhandledRejection', (error) => runtime.report(error, 'unattended work'));
    try {
      await startServices(runtime, chosen, settings);
    } catch (error) {
      const interrupted = runtime.stopping;
      await runtime.stop();
      if (interrupted) return;
      throw error;
    }
    console.log(readyTable(runtime.endpoints));
    const ports = Object.fromEntries(runtime.endpoints.map(({ name, port }) => [name, port]));
    runtime.log.info(process.stdout.isTTY ? {} : { ports }, 'ready');
  },
};
