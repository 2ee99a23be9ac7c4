import { Core } from '@partyline/core-kit';
import { type EdgeHost, startEdgeHost } from '@partyline/edge-kit';
import {
  type LoadedSettings,
  type Runtime,
  reportRegularly,
  StartupError,
  serveMonitoringPages,
} from '@partyline/runtime';
import { type Service, services } from './services.ts';

/** Returns the services that `serve`'s arguments name, or all if they name none. Disabled edges are left out. */
export function chooseServices({ words, general, sections }: LoadedSettings): Service[] {
  const isNamedBy = (service: Service, word: string): boolean => service.name === word || service.group === word;
  const unknown = words.find((word) => !services.some((service) => isNamedBy(service, word)));
  if (unknown !== undefined) {
    const names = ['core', 'edges', ...services.map(({ name }) => name)].join(', ');
    throw new StartupError(`There is no service called ${unknown}. Choose from: ${names}.`);
  }
  const named = services.filter((service) => words.length === 0 || words.some((word) => isNamedBy(service, word)));
  if (!general.natsUrl && services.some((service) => service.group === 'core' && !named.includes(service))) {
    throw new StartupError('These services need the core in another process. Set PARTYLINE_NATS_URL, or add "core".');
  }
  return named.filter(({ name }) => sections[name]?.enabled !== false);
}

export async function startServices(runtime: Runtime, chosen: Service[], { sections }: LoadedSettings): Promise<void> {
  let started = false;
  runtime.health.add('started', () => started && !runtime.stopping);
  if (!chosen.some(({ group }) => group === 'admin')) await serveMonitoringPages(runtime, String(sections.admin?.host));

  let core: Core | undefined;
  let edgeHost: EdgeHost | undefined;
  for (const service of chosen) {
    if (runtime.stopping) throw new StartupError('Start-up was interrupted.');
    // The cast is safe, because the catalog made each section from the same service's own settings.
    const settings = (sections[service.name] ?? {}) as never;
    if (service.group === 'core') {
      core ??= await Core.start(runtime);
      await service.start(core, settings);
    } else if (service.group === 'edges') {
      edgeHost ??= await startEdgeHost(runtime);
      await service.start(edgeHost, settings);
    } else {
      await service.start(runtime, settings);
    }
  }
  await runtime.bus.flush();
  started = true;
  await reportRegularly(
    runtime,
    chosen.map(({ name }) => name),
  );
}
