import { deployments, eventually } from '@partyline/testkit';
import { expect, test } from 'vitest';
import { ncdc } from './clients/ncdc.ts';
import { netHotline } from './clients/net-hotline.ts';
import { netcat } from './clients/netcat.ts';
import { slixmpp } from './clients/slixmpp.ts';

const clients = Object.entries({ slix: slixmpp, perl: netHotline, ncdc, netcat });

test.for(deployments)('four real clients share the lobby $where', async ({ start }, { onTestFinished }) => {
  const deployment = await start();
  onTestFinished(() => deployment.stop());
  const users = [];
  for (const [name, client] of clients) {
    const user = await client.connect(deployment, name, users.length);
    onTestFinished(() => user.close());
    users.push(user);
  }

  const names = users.map(({ name }) => name).sort();
  for (const user of users) await eventually(async () => expect((await user.people()).toSorted()).toEqual(names));

  for (const writer of users) {
    const from = writer.name;
    await writer.say(`${from} says café`);
    for (const reader of users.filter((user) => user !== writer)) {
      await writer.tell(reader.name, `only for ${reader.name}`);
      await eventually(() => {
        const heard = reader.heard.filter((message) => message.from === from);
        expect(heard.toSorted((a, b) => a.kind.localeCompare(b.kind))).toEqual([
          { kind: 'direct', from, text: `only for ${reader.name}` },
          { kind: 'room', from, text: `${from} says café` },
        ]);
      });
    }
  }
});
