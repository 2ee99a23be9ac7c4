import { packagePath } from '@partyline/runtime';
import { Child, scratchDatabase, scratchFolder, testEnvironment } from '@partyline/testkit';
import { expect, test } from 'vitest';

test('SIGTERM to npm reaches the server, and npm waits for it', async () => {
  const settings = testEnvironment({ data: scratchFolder(), databaseUrl: await scratchDatabase() });
  const env = { PATH: process.env.PATH, HOME: scratchFolder(), npm_config_update_notifier: 'false', ...settings };
  const npm = new Child('npm', ['start', '--', 'core'], { cwd: packagePath(), env });
  await npm.printed(/"msg":"ready"/);
  expect(await npm.stop()).toBe(0);
  expect(npm.stdout).toContain('"msg":"stopping"');
});
