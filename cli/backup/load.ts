import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { finished } from 'node:stream/promises';
import { loadSnapshot, visitDatabase } from '@partyline/db';
import { openBlobStore } from '@partyline/file-kit';
import type { Runtime } from '@partyline/runtime';
import { type Entry, readArchive } from './archive.ts';
import { readManifest } from './manifest.ts';
import { checkSecrets, SECRET_FILE, type Secrets } from './secrets.ts';

/** Restores a backup. It restores everything or nothing, so after a failure it can simply be run again. */
export async function load(runtime: Runtime, input: Readable): Promise<void> {
  const { settings, data } = runtime;
  const entries = readArchive(input);
  const outline = await readManifest((await entries.next()).value);
  const store = openBlobStore(runtime);
  const secrets: Secrets = new Map();
  const written: string[] = [];

  const loadBlob = async (object: string, { size, content }: Entry): Promise<void> => {
    // The blob store may have outlived the database. Objects never change, so one of the right size can stay.
    if ((await store.size(object)) === size) return finished(Readable.from(content).resume());
    written.push(object);
    await store.remove(object);
    await store.write(object, content);
  };

  await visitDatabase(settings.databaseUrl, data, (url) =>
    loadSnapshot(url, outline, async (loadRows) => {
      try {
        for await (const entry of entries) {
          const [kind, name = ''] = entry.name.split('/');
          if (kind === 'tables') await loadRows(name, entry.content);
          else if (kind === 'blobs') await loadBlob(name, entry);
          else if (kind === 'secrets' && SECRET_FILE.test(name)) {
            secrets.set(name, await text(entry.content));
            if (name === 'secret') await checkSecrets(runtime, secrets);
          } else throw new Error(`${entry.name} does not belong in it`);
        }
      } catch (error) {
        await Promise.allSettled(written.map((object) => store.remove(object)));
        throw error;
      }
      for (const [name, content] of secrets) await data.keep(name, () => content);
    }),
  );
}
