// Every ordered pair of protocols. In the cluster, the two users are on different edge processes.

import { deployments, eventually, uniqueName } from '@partyline/testkit';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { protocols } from './clients/index.ts';

const pairs = protocols.flatMap((from) => protocols.map((to) => ({ from, to })));
const textsFrom = (reader, kind, name) =>
  reader.heard.filter((heard) => heard.kind === kind && heard.from === name).map(({ text }) => text);

describe.each(deployments)('$where', ({ start }) => {
  let deployment;
  beforeAll(async () => {
    deployment = await start();
  });
  afterAll(() => deployment.stop());

  test.for(pairs)('$from.name to $to.name', async ({ from, to }, { onTestFinished }) => {
    const writer = await from.connect(deployment, uniqueName('ann'), 0);
    onTestFinished(() => writer.close());
    const reader = await to.connect(deployment, uniqueName('bob'), 1);
    onTestFinished(() => reader.close());
    const shareRoom = writer.say && reader.say;

    if (shareRoom) {
      // The same words twice are two messages; a double of any would show before the last arrives.
      const lines = ['ok', 'ok', 'café & <b>$5|more</b>', 'the end'];
      for (const line of lines) await writer.say(line);
      await eventually(() => expect(textsFrom(reader, 'room', writer.name)).toEqual(lines));
      await reader.say('heard you');
      await eventually(() => expect(textsFrom(writer, 'room', reader.name)).toEqual(['heard you']));
      expect(textsFrom(writer, 'room', writer.name)).toEqual(from.echoes ? lines : []);
      if (reader.people) expect(await reader.people()).toContain(writer.name);
      if (writer.people) expect(await writer.people()).toContain(reader.name);
    }

    if (writer.tell && reader.tell) {
      const lines = ['psst', 'psst', 'déjà vu & <i>$1|less</i>', 'that is all'];
      for (const line of lines) await writer.tell(reader.name, line);
      await eventually(() => expect(textsFrom(reader, 'direct', writer.name)).toEqual(lines));
      await reader.tell(writer.name, 'understood');
      await eventually(() => expect(textsFrom(writer, 'direct', reader.name)).toEqual(['understood']));
      expect(textsFrom(reader, 'room', writer.name)).not.toContain('psst');
    }

    const { body } = await deployment.admin('GET', `/sessions?protocol=${from.name}`);
    expect(body.items.map(({ name }) => name)).toContain(writer.name);

    if (shareRoom && reader.people) {
      await writer.close();
      await eventually(async () => expect(await reader.people()).not.toContain(writer.name));
    }
  });
});
