import { defineConfig } from 'vitest/config';
import { noSkips } from './libs/testkit/no-skips.ts';

const REAL_CLIENTS = 'test/real/**/*.test.ts';

export default defineConfig({
  test: {
    globalSetup: 'libs/testkit/global-setup.ts',
    reporters: process.env.CI ? ['default', noSkips] : ['default'],
    // The tests mostly wait on sockets and commits. Sharing a worker's modules saves loading the server for each file.
    maxWorkers: 3,
    projects: [
      {
        test: {
          name: 'main',
          include: ['{cli,libs,scripts,services,test}/**/*.test.ts'],
          exclude: [REAL_CLIENTS],
          isolate: false,
          testTimeout: 60_000,
          hookTimeout: 90_000,
        },
      },
      { test: { name: 'clients', include: [REAL_CLIENTS], testTimeout: 300_000, hookTimeout: 120_000 } },
    ],
  },
});
