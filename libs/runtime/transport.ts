import { readFile } from 'node:fs/promises';
import { LocalTransport, NatsTransport, type Transport } from '@partyline/bus';
import type { Health } from './health.ts';
import type { Log } from './log.ts';
import type { GeneralSettings } from './settings/general.ts';
import { errorText, StartupError, withoutCredentials } from './startup-error.ts';

type FileSetting = 'natsCredentials' | 'natsAuthority' | 'natsCertificate' | 'natsKey';

/** Connects to NATS if the settings name it. Otherwise the bus stays inside this process. */
export async function openTransport(settings: GeneralSettings, log: Log, health: Health): Promise<Transport> {
  const { natsUrl } = settings;
  if (!natsUrl) return new LocalTransport();
  const check = async (name: FileSetting): Promise<string | undefined> => {
    const path = settings[name];
    if (path === undefined) return undefined;
    await readFile(path).catch((error) => {
      throw new StartupError(`Cannot read ${name}: ${errorText(error)}.`);
    });
    return path;
  };
  const options = {
    credentialsFile: await check('natsCredentials'),
    caFile: await check('natsAuthority'),
    certFile: await check('natsCertificate'),
    keyFile: (await check('natsKey')) ?? settings.natsCertificate,
    log,
    giveUp: (reason: string) => health.giveUp(reason),
  };
  return NatsTransport.connect(natsUrl, options).catch((error) => {
    throw new StartupError(
      `Cannot reach NATS at ${withoutCredentials(natsUrl)}: ${errorText(error)}. Start it, or correct PARTYLINE_NATS_URL.`,
    );
  });
}
