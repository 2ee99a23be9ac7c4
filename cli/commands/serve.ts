import { resolve } from 'node:path';
import { isatty } from 'node:tty';
import { type Endpoint, formatTable, hostAndPort, loadSettings, Runtime } from '@partyline/runtime';
import { chooseServices, startServices } from '../server.ts';
import { catalog } from '../services.ts';
import type { CliCommand } from './command.ts';

const STOP_TIMEOUT_MS = 20_000;
/** How long a process that cannot recover keeps running, so that a probe of `/healthz` can learn why. */
const LINGER_MS = 10_000;

function readyTable(endpoints: Endpoint[]): string {
  const rows = endpoints.map(({ name, host, port, udp, hint = '' }) => [
    name,
    hostAndPort(host, port) + (udp ? '/udp' : ''),
    hint,
  ]);
  return `\nPartyline is ready.\n\n${formatTable([['SERVICE', 'ADDRESS', 'TRY'], ...rows])}\n`;
}

function stopAndExit(runtime: Runtime, status: number, signal?: string): void {
  // A terminal and npm each pass on Ctrl-C, so a second signal must not be taken as a demand to exit at once.
  if (runtime.stopping) return;
  runtime.log.info({ signal }, 'stopping');
  setTimeout(() => process.exit(1), STOP_TIMEOUT_MS);
  void runtime.stop().then(() => process.exit(status));
}

function handleProcessEvents(runtime: Runtime): void {
  const stop = (signal: string): void => stopAndExit(runtime, 0, signal);
  process.on('SIGINT', stop).on('SIGTERM', stop);

  // SIGHUP asks for a reload, unless it comes because the terminal in which the server runs has been closed.
  const hadTerminal = isatty(1);
  process.on('SIGHUP', (signal) => {
    if (process.platform === 'win32' || (hadTerminal && !isatty(1))) stop(signal);
    else void runtime.reloadCertificate();
  });

  // An error that escapes from one user's work must not end everybody's connection.
  process.on('unhandledRejection', (error) => runtime.report(error, 'unattended work'));
  process.on('uncaughtException', (error) => runtime.report(error, 'a timer or callback'));
  runtime.health.onGiveUp(() => setTimeout(stopAndExit, LINGER_MS, runtime, 1));
}

export const serve: CliCommand = {
  async run(args) {
    const settings = loadSettings(catalog, args, process.env);
    const chosen = chooseServices(settings);
    const runtime = await Runtime.start(settings.general);
    handleProcessEvents(runtime);
    if (settings.file) runtime.log.info(`Settings were read from ${resolve(settings.file)}`);
    for (const file of settings.ignoredFiles) runtime.log.warn(`${file} is ignored, because ${settings.file} exists`);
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
