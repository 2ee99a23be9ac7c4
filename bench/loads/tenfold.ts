// Loads that compare the cost of a delivery before and after something has grown ten times.

import { withConnection } from '@partyline/db';
import { inParallel } from '../clients/client.ts';
import { XmppClient } from '../clients/xmpp.ts';
import type { Load } from '../measure.ts';
import type { Server } from '../servers.ts';
import { measureRate, newRoomScenario, pairScenario, type Scenario, withScenario } from './scenarios.ts';

/** Returns a load that calls `arrange` with 1 and then with 10, on the same server, and compares the two costs. */
function tenfold(title: string, accounts: number, arrange: (server: Server, times: number) => Promise<Scenario>): Load {
  return {
    title: `CPU ms per 1,000 deliveries with ${title}`,
    accounts,
    partylineOnly: true,
    needsFreshServer: true,
    async run(server, seconds) {
      const costAt = async (times: number): Promise<number> =>
        withScenario(await arrange(server, times), async (scenario) => {
          // The first round also pays for compiling the code and for touching the database's memory.
          if (times === 1) await measureRate(server, scenario, seconds);
          return (await measureRate(server, scenario, seconds))['CPU ms/1000'];
        });
      const [before, after] = [await costAt(1), await costAt(10)];
      return { ratio: after / before, before, after };
    },
  };
}

export const tenfoldUsers = tenfold('100 and 1,000 users', 1000, async (server, times) =>
  pairScenario(await XmppClient.many(server, 100 * times)),
);

export const tenfoldRooms = tenfold('1 and 10 rooms of 100', 1000, async (server, times) => {
  const clients = await XmppClient.many(server, 100 * times);
  const rooms = await inParallel(times, (index) => newRoomScenario(clients.slice(100 * index, 100 * (index + 1))));
  return { clients, routes: rooms.flatMap(({ routes }) => routes) };
});

export const tenfoldContacts = tenfold('10 and 100 contacts each', 101, async (server, times) => {
  const clients = await XmppClient.many(server, 100);
  const addContacts = async (client: XmppClient, index: number): Promise<void> => {
    for (let step = 1; step <= 10 * times; step++) await client.addContact(`u${((index + step) % 101) + 1}@localhost`);
  };
  await Promise.all(clients.map(addContacts));
  return pairScenario(clients);
});

export const tenfoldHistory = tenfold('the history so far, and ten times that', 100, async (server, times) => {
  const content = 'at, message_id, session_id, from_name, to_name, text, protocol, payload, extras';
  const multiply = `
    insert into direct_messages (from_id, sent_seq, to_id, received_seq, ${content})
    select from_id, sent_seq + copy * author.head, to_id, received_seq + copy * reader.head, ${content}
    from direct_messages join inboxes as author on author.user_id = from_id join inboxes as reader on reader.user_id = to_id,
         generate_series(1, ${times - 1}) as copy;
    update inboxes set head = head * ${times};
    checkpoint`;
  await server.withDatabase?.((url) => withConnection(url, (db) => db.query(multiply)));
  return pairScenario(await XmppClient.many(server, 100));
});
