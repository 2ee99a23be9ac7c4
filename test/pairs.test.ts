// Tests every ordered pair of protocols. Each protocol has a writer and a reader, who in the cluster are on different
// edge processes. The tests share these users, but none needs anything that an earlier test has sent.

import { deployments, eventually } from '@partyline/testkit';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { protocols } from './clients/index.ts';
import { refusals } from './clients/monitor.ts';

const withLobby = protocols.filter(({ name }) => !['cs2620', 'sip'].includes(name));
const withoutDirect = protocols.filter(({ name }) => ['haw', 'minichat', 'pdu'].includes(name));
const withDirect = protocols.filter((protocol) => !withoutDirect.includes(protocol));
const pairs = (senders, receivers) => senders.flatMap((from) => receivers.map((to) => ({ from, to })));

/** Returns a function that lists the texts which `listener` has heard from `speaker` since this call. */
function listen(listener, kind, speaker) {
  const start = listener.heard.length;
  const isWanted = (heard) => heard.kind === kind && heard.from === speaker.name;
  return () => listener.heard.slice(start).flatMap((heard) => (isWanted(heard) ? heard.text : []));
}

async function expectToCarry(kind, speaker, listener, lines) {
  const heard = listen(listener, kind, speaker);
  for (const line of lines) await (kind === 'room' ? speaker.say(line) : speaker.tell(listener.name, line));
  await eventually(() => expect(heard()).toEqual(lines));
}

describe.each(deployments)('$where', ({ start }) => {
  const [writers, readers] = [new Map(), new Map()];
  const everyone = () => [...writers.values(), ...readers.values()];
  let deployment;
  beforeAll(async () => {
    deployment = await start();
    for (const [index, protocol] of protocols.entries()) {
      const [writer, reader] = await Promise.all([
        protocol.connect(deployment, `ann${index}`, 0),
        protocol.connect(deployment, `bob${index}`, 1),
      ]);
      writers.set(protocol, writer);
      readers.set(protocol, reader);
    }
  });
  afterAll(async () => {
    await Promise.all(everyone().map((client) => client.close()));
    await deployment.stop();
  });

  test.for(protocols)('$name is signed in, and is left out only of what it lacks', async (protocol) => {
    const { name, say, tell } = writers.get(protocol);
    expect(Boolean(say), 'can speak in the lobby').toBe(withLobby.includes(protocol));
    expect(Boolean(tell), 'can write privately').toBe(withDirect.includes(protocol));
    const { body } = await deployment.admin('GET', `/sessions?protocol=${protocol.name}`);
    expect(body.items).toContainEqual(expect.objectContaining({ name }));
  });

  // The same words sent twice must arrive twice. A duplicate of any line would show before the last one arrives.
  test.for(withLobby)('$name speaks in the lobby, and every protocol that has one hears it', async (from) => {
    const writer = writers.get(from);
    const lines = ['ok', 'ok', 'café & <b>$5|more</b>', 'the end'];
    const audience = everyone().map((listener) => ({ listener, heard: listen(listener, 'room', writer) }));
    for (const line of lines) await writer.say(line);
    const shouldHear = ({ listener }) => (listener === writer ? from.echoes : listener.say);
    for (const { listener, heard } of audience.filter(shouldHear)) {
      await eventually(() => expect(heard(), listener.name).toEqual(lines));
    }
    // Silence proves something only now that the lines have gone round.
    for (const { listener, heard } of audience.filter((each) => !shouldHear(each))) {
      expect(heard(), listener.name).toEqual([]);
    }
  });

  test.for(pairs(withDirect, withDirect))('$from.name writes privately to $to.name', async ({ from, to }) => {
    const [writer, reader] = [writers.get(from), readers.get(to)];
    // Some protocols can address only those on the user list, where a stranger gets by writing first.
    if (writer.say && !reader.say) await expectToCarry('direct', reader, writer, ['hello']);
    await expectToCarry('direct', writer, reader, ['psst', 'psst', 'déjà vu & <i>$1|less</i>', 'that is all']);
    await expectToCarry('direct', reader, writer, ['understood']);
  });

  // Refusals are counted by the process that makes them, and only a single process shows its count at once.
  if (start === deployments[0].start) {
    test.for(pairs(withDirect, withoutDirect))('$from.name is refused a word with $to.name', async ({ from, to }) => {
      const count = () => refusals(deployment, from.name, 'unreachable');
      const before = await count();
      await Promise.resolve(writers.get(from).tell(readers.get(to).name, 'psst')).catch(() => {});
      await eventually(async () => expect(await count()).toBe(before + 1));
    });
  }

  test('nothing private is shown in the lobby', async () => {
    await Promise.all(
      withDirect.map((protocol) => expectToCarry('direct', writers.get(protocol), readers.get(protocol), ['psst'])),
    );
    // A private message that had leaked into the lobby would arrive before this line.
    const speaker = writers.get(withLobby.find(({ echoes }) => echoes));
    await speaker.say('no secrets');
    for (const client of everyone().filter(({ say }) => say)) {
      const { name } = client;
      const inLobby = () => client.heard.flatMap(({ kind, from, text }) => (kind === 'room' ? `${from}: ${text}` : []));
      await eventually(() => expect(inLobby(), name).toContain(`${speaker.name}: no secrets`));
      expect(inLobby().join(), name).not.toContain('psst');
    }
  });

  // This test signs the writers out, so it must stay the last.
  test('every user list shows the others, and then that they have left', async () => {
    const inLobby = (clients) => [...clients.values()].flatMap(({ name, say }) => (say ? name : []));
    const withUserList = (clients) => [...clients.values()].filter(({ people }) => people);
    for (const [clients, others] of [
      [writers, readers],
      [readers, writers],
    ]) {
      // When this test runs alone, word of the last arrivals may still be on its way.
      for (const client of withUserList(clients)) {
        await eventually(async () => expect(await client.people()).toEqual(expect.arrayContaining(inLobby(others))));
      }
    }

    const leaving = inLobby(writers);
    await Promise.all([...writers.values()].map((writer) => writer.close()));
    writers.clear();
    for (const reader of withUserList(readers)) {
      await eventually(async () =>
        expect((await reader.people()).filter((name) => leaving.includes(name))).toEqual([]),
      );
    }
  });
});
