// A database from before messages had columns, filled with as many messages as a test or a benchmark wants.

import { cpSync } from 'node:fs';
import { basename, join } from 'node:path';
import { migrate, withConnection } from '@partyline/db';
import { packagePath } from '@partyline/runtime';

const LAST_MIGRATION = '20261221161249_auxiliary_sessions';
export const ANN = '00000000-0000-4000-8000-00000000000a';
export const BOB = '00000000-0000-4000-8000-00000000000b';
const ROOM = '00000000-0000-4000-8000-00000000000c';

/** Stores `count` messages from ann to bob, and as many in a room. The last two to bob are still waiting. */
export async function storeJsonMessages(url: string, scratch: string, count: number): Promise<void> {
  const folder = join(scratch, 'migrations');
  const isOld = (path: string): boolean => !/^\d/.test(basename(path)) || basename(path) <= LAST_MIGRATION;
  cpSync(packagePath('prisma', 'migrations'), folder, { recursive: true, filter: isOld });
  await migrate(url, folder);

  const user = (id: string, name: string): string => `'${JSON.stringify({ id, name, role: 'member' })}'::json`;
  const native = JSON.stringify({ attrs: { to: 'bob@localhost', type: 'chat', from: 'ann@localhost/home' } });
  const message = `json_build_object('id', md5(n::text)::uuid, 'from', ${user(ANN, 'ann')}, 'text', rpad(n || ' ', 100, 'é'),
    'native', json_build_object('xmpp', '${native}'), 'at', (extract(epoch from at) * 1000)::bigint)`;
  const numbers = `generate_series(1, ${count}) as n, date_trunc('second', now()) as at`;
  await withConnection(url, (client) =>
    client.query(`
      insert into users (id, name, key, tag, role) values ('${ANN}', 'ann', 'ann', 'a', 'member'), ('${BOB}', 'bob', 'bob', 'b', 'member');
      insert into inboxes (user_id, head, waiting, pending)
      values ('${ANN}', ${count}, 0, '{}'), ('${BOB}', ${count}, 2, '{${count - 1},${count}}');
      insert into direct_messages (from_id, sent_seq, to_id, received_seq, at, content)
      select '${ANN}', n, '${BOB}', n, at, json_build_object('message', ${message}, 'to', ${user(BOB, 'bob')}, 'sessionId', '${ROOM}')
      from ${numbers};
      insert into room_events (room_id, seq, at, kind, change)
      select '${ROOM}', n, at, 'message', json_build_object('kind', 'message', 'message', ${message}, 'nick', 'ann', 'sessionId', null)
      from ${numbers};
      analyze`),
  );
}

/** Counts the messages, in both tables together, whose columns hold exactly what `storeJsonMessages` stored. */
export async function countConverted(url: string): Promise<number> {
  const { rows } = await withConnection(url, (client) =>
    client.query(`
      select (select count(*) from direct_messages where content is null and message_id = md5(sent_seq::text)::uuid
                and text = rpad(sent_seq || ' ', 100, 'é') and from_name = 'ann' and to_name = 'bob' and protocol = 'xmpp')
           + (select count(*) from room_events where message_id = md5(seq::text)::uuid and author_id = '${ANN}') as count`),
  );
  return Number(rows[0].count);
}
