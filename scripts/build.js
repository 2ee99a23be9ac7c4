// Bundles the workspace into dist/. Dependencies stay in node_modules.

import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import esbuild from 'esbuild';

export async function build(root) {
  const { dependencies } = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));
  rmSync(join(root, 'dist'), { recursive: true, force: true });
  await esbuild.build({
    absWorkingDir: root,
    entryPoints: { partyline: 'cli/main.ts' },
    outdir: 'dist',
    bundle: true,
    splitting: true,
    format: 'esm',
    platform: 'node',
    target: 'node20.19',
    external: Object.keys(dependencies),
    logLevel: 'warning',
  });
  await esbuild.stop();
}
