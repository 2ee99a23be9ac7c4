// Each way to the file library, for tests that must hold on all of them.

import type { Deployment } from '@partyline/testkit';
import { linkTo } from '../files/web.ts';
import { HotlineClient } from './hotline.ts';
import { download, listFiles, unflatten } from './hotline-files.ts';

/** Lists a folder of the root, fetches each file by the name under which it is listed, and returns their texts. */
type LibraryReader = (deployment: Deployment, folder: string) => Promise<string[]>;

export const libraryReaders: Record<string, LibraryReader> = {
  async hotline(deployment, folder) {
    const client = await (await HotlineClient.greet(deployment.port('hotline'), 'librarian')).logIn();
    const texts: string[] = [];
    for (const [name] of await listFiles(client, folder)) {
      texts.push(
        String(unflatten(await download(client, deployment.port('hotline-transfers'), `${folder}:${name}`)).data),
      );
    }
    client.close();
    return texts;
  },
  async http(deployment, folder) {
    const { items } = (await deployment.admin('GET', `/files?folder=${folder}`)).body;
    return Promise.all(
      items.map(async ({ path }: { path: string }) => (await fetch(await linkTo(deployment, path))).text()),
    );
  },
};
