// Installs, generates and builds whatever is missing or stale. It is plain JavaScript because on a
// fresh clone nothing else can run yet.

import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';

const root = dirname(dirname(fileURLToPath(import.meta.url)));
/** Installing runs this file again, as the package's `prepare` script. That run has nothing to do. */
const INSTALLING = 'SETUP_IS_INSTALLING';
const at = (path) => join(root, path);
const read = (path) => (existsSync(at(path)) ? readFileSync(at(path), 'utf8') : '');

function fingerprint(folders, files = []) {
  const found = folders.flatMap((folder) =>
    readdirSync(at(folder), { recursive: true }).map((name) => join(folder, name)),
  );
  const sources = found.filter((path) => /(?<!\.test)\.(ts|prisma|html|css|svg)$/.test(path)).sort();
  const hash = createHash('sha256');
  for (const path of [...sources, ...files, 'package-lock.json']) hash.update(path).update(read(path));
  return hash.digest('hex');
}

function run(command, args, env = {}) {
  const options = { cwd: root, env: { ...process.env, ...env }, encoding: 'utf8', shell: process.platform === 'win32' };
  const { status, stdout, stderr, error } = spawnSync(command, args, options);
  if (status !== 0) throw new Error(`${command} ${args.join(' ')} failed:\n${error?.message ?? stdout + stderr}`);
}

/** Returns a step that counts as done while `stampFile` holds the fingerprint of its input. */
function stamped(stampFile, input, make) {
  return {
    done: () => read(stampFile) === input(),
    async make() {
      const stamp = input();
      await make();
      writeFileSync(at(stampFile), stamp);
    },
  };
}

const install = {
  done() {
    const installed = JSON.parse(read('node_modules/.package-lock.json') || '{}').packages ?? {};
    return Object.entries(JSON.parse(read('package-lock.json')).packages).every(
      ([path, { version, optional }]) =>
        !path.includes('node_modules/') || optional || (path in installed && installed[path].version === version),
    );
  },
  make() {
    // After an update, only what differs from the lockfile is fetched.
    const isUpdate = read('node_modules/.package-lock.json') !== '';
    if (!isUpdate) console.error('Installing dependencies. This happens once, and takes a minute.');
    run('npm', [...(isUpdate ? ['install', '--no-save'] : ['ci']), '--include=dev'], { [INSTALLING]: '1' });
  },
};

const generate = stamped(
  'libs/db/generated/.stamp',
  () => fingerprint(['prisma/schema']),
  () => run('node', ['node_modules/prisma/build/index.js', 'generate'], { CHECKPOINT_DISABLE: '1' }),
);

const build = stamped(
  'dist/.stamp',
  () => fingerprint(['cli', 'libs', 'services'], ['scripts/build.js']),
  async () => (await import('./build.js')).build(root),
);

function isAlive(pid) {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return error.code === 'EPERM';
  }
}

/** Runs `work` under a lock file, so that several starts from one checkout do not build at the same time. */
async function exclusively(work) {
  const lock = '.cache/setup.pid';
  mkdirSync(at('.cache'), { recursive: true });
  for (;;) {
    try {
      writeFileSync(at(lock), String(process.pid), { flag: 'wx' });
      break;
    } catch (error) {
      if (error.code !== 'EEXIST') throw error;
      await sleep(200);
      const holder = Number(read(lock));
      if (!holder || holder === process.pid || !isAlive(holder)) rmSync(at(lock), { force: true });
    }
  }
  try {
    await work();
  } finally {
    rmSync(at(lock), { force: true });
  }
}

const [major, minor] = process.versions.node.split('.').map(Number);
const steps = process.env[INSTALLING] ? [] : [install, generate, build];
try {
  if (major < 20 || (major === 20 && minor < 19))
    throw new Error(`Node 20.19 or later is needed, not ${process.version}.`);
  if (!steps.every((step) => step.done())) {
    await exclusively(async () => {
      for (const step of steps) if (!step.done()) await step.make();
    });
  }
} catch (error) {
  console.error(`partyline: ${error.message}`);
  process.exit(1);
}
