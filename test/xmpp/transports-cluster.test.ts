import { withConnection } from '@partyline/db';
import { Cluster } from '@partyline/testkit';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { RawXmpp } from '../clients/xmpp-raw.ts';
import { Bosh, boshUrl, postBosh } from '../clients/xmpp-web.ts';
import { boshDeliveryCases } from './bosh-delivery.cases.ts';
import { twoUsers } from './people.ts';
import { manage, resume, resumptionCases } from './resumption.cases.ts';
import { nameOf, signUp } from './transports.ts';

let cluster;
beforeAll(async () => {
  cluster = await Cluster.start();
});
afterAll(() => cluster.stop());

boshDeliveryCases(() => cluster);
resumptionCases(() => cluster);

test('when the process that holds a session is killed, its clients and onlookers at another process are told', async () => {
  const ann = await signUp(cluster);
  const { id, count } = await manage(ann);
  const relayed = await RawXmpp.secured(cluster, 1);
  await resume(relayed, nameOf(ann), id, count());
  const bosh = await Bosh.begin(cluster);
  const [doomed, stranger] = await twoUsers(cluster);
  doomed.send(`<presence to='${stranger.jid}'/>`);
  await stranger.next('presence', { from: doomed.jid, type: undefined });

  await cluster.edgeProcesses[0].child.stop('SIGKILL');
  relayed.send('<presence/>');
  expect((await postBosh(boshUrl(cluster, 1), bosh.next())).attrs.condition).toBe('item-not-found');
  expect((await relayed.next('error')).condition).toBe('internal-server-error');

  // Spares the wait for its lease to run out.
  const holder = `%:${cluster.edgeProcesses[0].child.process.pid}`;
  await withConnection(cluster.settings.databaseUrl, (db) =>
    db.query('delete from leases where holder like $1', [holder]),
  );
  await stranger.next('presence', { from: doomed.jid, type: 'unavailable' });
});
