// Bundles the workspace into dist/, where its dependencies stay in node_modules, and each service's `browser` folder
// into dist/web/<service>/, with its dependencies.

import { readdirSync, readFileSync, rmSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import esbuild from 'esbuild';

function bundleServer(root) {
  const { dependencies } = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));
  return esbuild.build({
    absWorkingDir: root,
    entryPoints: {
      partyline: 'cli/main.ts',
      'hash-worker': 'services/core/files/hashes/worker.ts',
      'bzip2-worker': 'services/edge/nmdc/library/bzip2/worker.ts',
    },
    outdir: 'dist',
    bundle: true,
    splitting: true,
    format: 'esm',
    platform: 'node',
    target: 'node20.19',
    external: Object.keys(dependencies),
    logLevel: 'warning',
  });
}

function bundlePage(root, folder) {
  const entries = readdirSync(folder).filter((name) => /^main\.ts$|\.(html|svg)$/.test(name));
  return esbuild.build({
    absWorkingDir: root,
    entryPoints: entries.map((name) => join(folder, name)),
    outdir: join('dist', 'web', basename(dirname(folder))),
    loader: { '.html': 'copy', '.svg': 'copy' },
    bundle: true,
    minify: true,
    format: 'esm',
    target: ['chrome111', 'firefox115', 'safari16.4'],
    logLevel: 'warning',
  });
}

export async function build(root) {
  const services = join(root, 'services');
  const pages = readdirSync(services, { recursive: true }).filter((path) => basename(path) === 'browser');
  rmSync(join(root, 'dist'), { recursive: true, force: true });
  await Promise.all([bundleServer(root), ...pages.map((path) => bundlePage(root, join(services, path)))]);
  await esbuild.stop();
}
