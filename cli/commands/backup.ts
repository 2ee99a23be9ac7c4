import { createReadStream, existsSync } from 'node:fs';
import { open, rename, rm } from 'node:fs/promises';
import { errorText, loadSettings, Runtime, StartupError } from '@partyline/runtime';
import { load } from '../backup/load.ts';
import { save } from '../backup/save.ts';
import { catalog } from '../services.ts';
import type { CliCommand } from './command.ts';

const STANDARD_STREAM = '-';

async function withFile(
  verb: string,
  args: string[],
  work: (runtime: Runtime, file: string) => Promise<void>,
): Promise<void> {
  const { general, words } = loadSettings(catalog, args, process.env);
  const [file] = words;
  if (file === undefined || words.length > 1) throw new StartupError(`Name one file to ${verb}, or - for a pipe.`);
  const runtime = await Runtime.start({ ...general, natsUrl: undefined, logLevel: 'silent' });
  try {
    await work(runtime, file);
  } catch (error) {
    throw error instanceof StartupError ? error : new StartupError(`Cannot ${verb} ${file}: ${errorText(error)}.`);
  } finally {
    await runtime.stop();
  }
}

export const backup: CliCommand = {
  run: (args) =>
    withFile('back up to', args, async (runtime, file) => {
      if (file === STANDARD_STREAM) return save(runtime, process.stdout);
      if (existsSync(file)) throw new StartupError(`${file} exists already. Choose another name, or remove it.`);
      const draft = `${file}.${process.pid}.part`;
      const output = (await open(draft, 'wx', 0o600)).createWriteStream({ flush: true });
      try {
        await save(runtime, output);
        await rename(draft, file);
      } finally {
        output.destroy();
        await rm(draft, { force: true });
      }
      console.log(`Wrote ${file}. It holds the server's secrets, so keep it private.`);
    }),
};

export const restore: CliCommand = {
  run: (args) =>
    withFile('restore from', args, async (runtime, file) => {
      await load(runtime, file === STANDARD_STREAM ? process.stdin : createReadStream(file));
      console.log('Restored. Start the server with the same settings.');
    }),
};
