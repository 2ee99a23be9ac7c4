import { deployments, eventually, uniqueName } from '@partyline/testkit';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { hotline } from '../clients/hotline.ts';
import { RawXmpp } from '../clients/xmpp-raw.ts';
import { startBaresip } from './clients/baresip.ts';

const SET_UPS = [
  {
    how: 'over UDP, with the address as its domain',
    host: (deployment) => `127.0.0.1:${deployment.port('sip-udp')}`,
    parameters: () => '',
  },
  {
    how: 'over TCP, with the server as its outbound proxy',
    host: () => 'localhost',
    parameters: (deployment) => `;outbound="sip:127.0.0.1:${deployment.port('sip')};transport=tcp"`,
  },
];

describe.each(deployments)('$where', ({ start }) => {
  let deployment;
  beforeAll(async () => {
    deployment = await start();
  });
  afterAll(() => deployment.stop());

  test.for(SET_UPS)('baresip $how', async ({ host, parameters }, { onTestFinished }) => {
    const [alice, bobName] = [uniqueName('alice'), uniqueName('bob')];
    await deployment.createAccount(alice);
    const bob = await RawXmpp.signUp(deployment, bobName, { replica: 1 });
    const zoe = await hotline.connect(deployment, uniqueName('zoe'), 1);
    const uri = (name) => `sip:${name}@${host(deployment)}`;
    const account = `<${uri(alice)}>${parameters(deployment)}`;
    const { child, type } = await startBaresip(account, [uri(bobName), uri(zoe.name)]);
    onTestFinished(() => child.stop('SIGKILL'));
    const shows = (name, status) =>
      eventually(() => {
        type('/contacts');
        const listed = (child.stdout + child.stderr).split('\n').findLast((line) => line.endsWith(`<${uri(name)}>`));
        expect(listed, child.stdout + child.stderr).toContain(status);
      });
    await child.printed(/200 OK.*\[1 binding\]/);

    const jid = `${alice}@localhost`;
    await bob.next('presence', { from: jid, type: 'subscribe' });
    bob.send(`<presence to='${jid}' type='subscribed'/><presence to='${jid}' type='subscribe'/>`);
    await bob.next('presence', { from: `${jid}/t4109`, type: undefined });
    await shows(bobName, 'Online');
    await shows(zoe.name, 'Online');
    bob.send('<presence><show>dnd</show></presence>');
    await shows(bobName, 'Busy');
    type('/presence_offline');
    await bob.next('presence', { from: `${jid}/t4109`, type: 'unavailable' });
    type('/presence_online');
    await bob.next('presence', { from: `${jid}/t4109`, type: undefined });

    type('/message hello bob');
    expect((await bob.next('message', { from: jid })).find('body').text).toBe('hello bob');
    bob.send(`<message to='${jid}' type='chat'><body>déjà vu</body></message>`);
    await child.printed(new RegExp(`${bobName}@\\S+: "déjà vu"`));
    type('/contact_next');
    type('/message hello zoe');
    await eventually(() => expect(zoe.heard).toContainEqual({ kind: 'direct', from: alice, text: 'hello zoe' }));
    await zoe.tell(alice, 'café');
    await child.printed(new RegExp(`${zoe.name}@\\S+: "café"`));

    await zoe.close();
    await shows(zoe.name, 'Offline');
    await child.stop();
    await bob.next('presence', { from: `${jid}/t4109`, type: 'unavailable' });
    bob.close();
  });
});
