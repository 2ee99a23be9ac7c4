// Opens a port to listen on, or explains to the operator why it could not be opened.

import { setTimeout as sleep } from 'node:timers/promises';
import { errorCode, errorText, StartupError } from './startup-error.ts';

const RETRY_FOR_MS = 1500;
const RETRY_EVERY_MS = 100;

export interface WantedPort {
  host: string;
  port: number;
  /** The name of the setting that chooses the port. */
  setting: string;
}

export class PortInUse extends StartupError {
  constructor(readonly wanted: WantedPort) {
    const { host, port, setting } = wanted;
    super(
      `Cannot listen on ${host}:${port}: it is in use. Stop the other program, set ${setting}, or move every port with --port-offset.`,
    );
  }
}

/**
 * Calls `listen` until it succeeds. A port that is in use is tried again for a moment, since it may be held by
 * a predecessor that is stopping, or by a short outgoing connection of any program.
 */
export async function openPort(wanted: WantedPort, listen: () => Promise<unknown>): Promise<void> {
  for (const giveUpAt = performance.now() + RETRY_FOR_MS; ; await sleep(RETRY_EVERY_MS)) {
    try {
      await listen();
      return;
    } catch (error) {
      if (errorCode(error) !== 'EADDRINUSE') throw listenError(error, wanted);
      if (performance.now() >= giveUpAt) throw new PortInUse(wanted);
    }
  }
}

function listenError(error: unknown, { host, port, setting }: WantedPort): StartupError {
  const advice: Record<string, string> = {
    EACCES: `that needs privileges. Set ${setting} to a port above 1023`,
    EADDRNOTAVAIL: 'this machine does not have that address. Check --host and admin.host',
  };
  return new StartupError(`Cannot listen on ${host}:${port}: ${advice[errorCode(error) ?? ''] ?? errorText(error)}.`);
}
