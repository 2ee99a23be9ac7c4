// One reader for each way to reach the file library, for tests that must hold on all of them.

import { type Deployment, uniqueName } from '@partyline/testkit';
import { greet } from '../ed2k/library.ts';
import { linkTo } from '../files/web.ts';
import { enter, download as fetchOnNmdc, visitLibrary } from '../nmdc/visits.ts';
import { entriesOf, long, text } from './ed2k.ts';
import { HotlineClient } from './hotline.ts';
import { download, listFiles, unflatten } from './hotline-files.ts';
import { parseTag } from './xmpp-raw.ts';

/** Lists a folder of the root, fetches each file as it is listed, and returns their texts. */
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
  async nmdc(deployment, folder) {
    const nick = uniqueName('librarian');
    const hub = await enter(deployment, nick);
    const peer = await visitLibrary(deployment, nick);
    const texts: string[] = [];
    for (const { attrs } of parseTag(String(await fetchOnNmdc(peer, `list /${folder}/`))).all('File')) {
      texts.push(String(await fetchOnNmdc(peer, `file TTH/${attrs.TTH}`)));
    }
    for (const { wire } of [peer, hub]) wire.close();
    return texts;
  },
  async ed2k(deployment, folder) {
    const peer = await greet(deployment.port('ed2k-library'), { plain: true });
    peer.send('e35e', text(`/${folder}`));
    const listing = (await peer.expect('e360')).subarray(text(`/${folder}`).length);
    const texts: string[] = [];
    for (const { hash, tags } of entriesOf(listing)) {
      peer.send('e354', hash);
      await peer.expect('e355');
      peer.send('e347', hash, ...[0, 0, 0, Number(tags[2]), 0, 0].map(long));
      texts.push((await peer.expect('e346')).toString('utf8', 24));
    }
    peer.wire.close();
    return texts;
  },
  async http(deployment, folder) {
    const { items } = (await deployment.admin('GET', `/files?folder=${folder}`)).body;
    return Promise.all(
      items.map(async ({ path }: { path: string }) => (await fetch(await linkTo(deployment, path))).text()),
    );
  },
};
