import { execFileSync } from 'node:child_process';
import { mkdirSync, readFileSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { packagePath } from '@partyline/runtime';
import { Child, scratchDatabase, scratchFolder, testEnvironment } from '@partyline/testkit';
import { expect, onTestFinished, test } from 'vitest';

test('the packed files serve, console and web chat included, given only the declared dependencies', async () => {
  const cwd = scratchFolder();
  const tarball = execFileSync('npm', ['pack', '--silent', packagePath()], { cwd, encoding: 'utf8' }).trim();
  execFileSync('tar', ['-xf', tarball], { cwd });
  const { bin, dependencies } = JSON.parse(readFileSync(join(cwd, 'package', 'package.json'), 'utf8'));
  for (const name of Object.keys(dependencies)) {
    mkdirSync(dirname(join(cwd, 'node_modules', name)), { recursive: true });
    symlinkSync(packagePath('node_modules', name), join(cwd, 'node_modules', name));
  }

  const env = { PATH: process.env.PATH, ...testEnvironment({ databaseUrl: await scratchDatabase() }) };
  const server = new Child(join(cwd, 'package', bin.partyline), ['serve'], { cwd, env });
  onTestFinished(() => server.stop());
  const { ports } = JSON.parse((await server.printed(/^\{.*"msg":"ready"\}$/m))[0]);
  for (const port of [ports.admin, ports['xmpp-web']]) {
    for (const [path, type] of [
      ['/', 'text/html'],
      ['/main.js', 'javascript'],
    ]) {
      const response = await fetch(`http://127.0.0.1:${port}${path}`);
      expect(response.status).toBe(200);
      expect(response.headers.get('content-type')).toContain(type);
    }
  }
});
