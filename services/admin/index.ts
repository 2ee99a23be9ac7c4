import type { AddressInfo } from 'node:net';
import { hostAndPort, openPort, type Runtime, setting, type Values } from '@partyline/runtime';

const settings = {
  host: setting.address('127.0.0.1', 'Address of the admin API, and of `healthPort`'),
  port: setting.port(8080, 'Port of the admin API and the console'),
};

export const adminService = {
  group: 'admin',
  name: 'admin',
  settings,
  async start(runtime: Runtime, { host, port }: Values<typeof settings>): Promise<void> {
    // The import is late, so that a process without the admin API does not load Fastify.
    const { buildApp } = await import('./app.ts');
    const configured = runtime.settings.adminToken;
    const app = await buildApp(runtime, configured || (await runtime.data.randomSecret('admin-token')));
    runtime.onStop(() => app.close());
    await openPort({ host, port, setting: 'admin.port' }, () => app.listen({ host, port }));
    const bound = (app.server.address() as AddressInfo).port;
    const tokenPlace = configured ? 'PARTYLINE_ADMIN_TOKEN' : runtime.data.path('admin-token');
    const hint = `the console at http://${hostAndPort(host, bound)}/, with the token in ${tokenPlace}`;
    runtime.endpoints.push({ name: 'admin', host, port: bound, hint });
  },
} as const;
