import { catalog } from '@partyline/cli';

export const ADMIN_TOKEN = 'test-token';
export const PASSWORD = 'secret';

/** Settings by their paths, such as `{ 'xmpp.requireTls': false }`. Undefined leaves a setting at its default. */
export type TestSettings = Record<string, string | number | boolean | undefined>;

/** Returns the environment for a test's server. It takes free ports throughout, so that many can run at once. */
export function testEnvironment(settings: TestSettings): NodeJS.ProcessEnv {
  const ports = catalog.entries.filter(({ setting }) => setting.isPort && setting.fallback !== undefined);
  const all: TestSettings = {
    ...Object.fromEntries(ports.map(({ path }) => [path, 0])),
    adminToken: ADMIN_TOKEN,
    secret: 'test-secret',
    rateLimits: false,
    'accounts.passwordIterations': 4096,
    ...settings,
  };
  const given = Object.entries(all).filter(([, value]) => value !== undefined);
  return Object.fromEntries(given.map(([path, value]) => [catalog.find('path', path).variable, String(value)]));
}
