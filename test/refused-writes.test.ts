// When the database refuses a message, its sender is told in the protocol's own way, and nobody hears it.

import { withConnection } from '@partyline/db';
import { eventually, Stack, uniqueName, Wire } from '@partyline/testkit';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { protocols } from './clients/index.ts';
import { linechat } from './clients/linechat.ts';

const WORDS = 'The server cannot store anything';
/** The error code to expect where the protocol has no room for a sentence. */
const CODES = { haw: '138 412' };

let stack;
let reader;

beforeAll(async () => {
  stack = await Stack.start({ 'chat4200.frameGapMs': 0, 'gonzo.frameGapMs': 0 });
  reader = await linechat.connect(stack, 'reader', 0);
  await withConnection(stack.runtime.settings.databaseUrl, (db) =>
    db.query(`
      create function disk_full() returns trigger language plpgsql as $$
        begin if new::text like '%too much%' then raise disk_full; end if; return new; end $$;
      create trigger disk_full before insert on room_events for each row execute function disk_full();
      create trigger disk_full before insert on direct_messages for each row execute function disk_full()`),
  );
});
afterAll(async () => {
  reader.close();
  expect(stack.errors.splice(0).filter((line) => !line.includes('a write was refused'))).toEqual([]);
  await stack.stop();
});

test.for(protocols)('$name', async (protocol) => {
  const [client, wires] = await Wire.gather(() => protocol.connect(stack, uniqueName('sender'), 0));
  onTestFinished(() => client.close());
  const ways = { room: client.say?.bind(client), direct: client.tell?.bind(client, reader.name) };
  let answers;
  for (const { socket } of wires) socket.on('data', (chunk) => answers?.push(chunk.toString('latin1')));

  for (const [kind, send] of Object.entries(ways).filter(([, send]) => send)) {
    answers = [];
    client.heard.length = 0;
    await Promise.resolve(send('too much')).catch((error) => answers.push(error.message));
    const told = () => answers.join('') + client.heard.map(({ text }) => text).join('');
    await eventually(() => expect(told(), kind).toContain(CODES[protocol.name] ?? WORDS));

    await send('less');
    const heard = () => reader.heard.filter((each) => each.from === client.name && each.kind === kind);
    await eventually(() => expect(heard().map(({ text }) => text)).toEqual(['less']));
  }
});
