// BOSH over a bad network. In a cluster, every other request also reaches the wrong process.

import { connect } from 'node:net';
import { setImmediate as tick } from 'node:timers/promises';
import { type Deployment, eventually } from '@partyline/testkit';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import type { Tag } from '../clients/xmpp-raw.ts';
import { type Bosh, type BoshAnswer, BoshXmpp } from '../clients/xmpp-web.ts';
import { chat, enter, ping, signUp, textsIn } from './transports.ts';

const MISHAPS = ['cut off in the body', 'cut off before the answer', 'sent twice'] as const;
type Mishap = (typeof MISHAPS)[number];

interface Plan {
  messages: number;
  mishaps: Mishap[];
  /** The request's place in the order in which the requests of one window are sent. */
  turn: number;
  /** Whether the request is sent once more after its answer. */
  again: boolean;
}

const plan: fc.Arbitrary<Plan> = fc.record({
  messages: fc.nat(2),
  mishaps: fc.array(fc.constantFrom(...MISHAPS), { maxLength: 2 }),
  turn: fc.nat(9),
  again: fc.boolean(),
});

/** Sends a request, or the first half of it, and hangs up. */
function cutOff(port: number, request: string, half: boolean): Promise<void> {
  const head = `POST /http-bind HTTP/1.1\r\nHost: localhost\r\nContent-Length: ${request.length}\r\n\r\n`;
  const socket = connect(port, '127.0.0.1').on('error', () => {});
  socket.end(head + (half ? request.slice(0, request.length / 2) : request)).resume();
  return new Promise((resolve) => socket.on('close', () => resolve()));
}

async function deliver(
  deployment: Deployment,
  bosh: Bosh,
  request: string,
  { mishaps, turn }: Plan,
): Promise<BoshAnswer> {
  for (let waited = 0; waited < turn; waited++) await tick();
  const twins: Promise<BoshAnswer>[] = [];
  for (const [index, mishap] of mishaps.entries()) {
    if (mishap === 'sent twice') twins.push(bosh.post(request));
    else await cutOff(deployment.port('xmpp-web', turn + index), request, mishap === 'cut off in the body');
  }
  // A copy that another has replaced gets a recoverable error, upon which a client sends it again.
  const answers = await Promise.all([...twins, bosh.post(request)]);
  let answer = answers.find(({ attrs }) => attrs.type !== 'error');
  while (!answer || answer.attrs.type === 'error') answer = await bosh.post(request);
  return answer;
}

export function boshDeliveryCases(deployment: () => Deployment): void {
  test('with requests reordered, repeated and cut off, each stanza is handled once and in order', async () => {
    const reader = await signUp(deployment(), { replica: 1 });
    const client = await enter(deployment(), await BoshXmpp.connect(deployment(), { hold: 2 }));
    const bosh = await client.handOver();
    let counter = 0;

    const windows = fc.array(fc.array(plan, { minLength: 1, maxLength: 3 }), { minLength: 1, maxLength: 3 });
    const property = fc.asyncProperty(windows, async (plans) => {
      const said: string[] = [];
      const asked: string[] = [];
      const received: Tag[] = [];
      const request = (messages: number, pause?: number): string => {
        const texts = Array.from({ length: messages }, () => `m${++counter}`);
        said.push(...texts);
        asked.push(`p${++counter}`);
        return bosh.next(texts.map((text) => chat(reader.jid, text)).join('') + ping(`p${counter}`), { pause });
      };

      for (const window of plans) {
        // The last request asks for a pause, which makes the server answer them all.
        const requests = window.map(({ messages }, index) =>
          request(messages, index === window.length - 1 ? 60 : undefined),
        );
        const answers = await Promise.all(
          window.map((each, index) => deliver(deployment(), bosh, requests[index] ?? '', each)),
        );
        for (const [index, answer] of answers.entries()) {
          expect(answer.attrs.type).toBeUndefined();
          if (window[index]?.again) expect((await bosh.post(requests[index] ?? '')).text).toBe(answer.text);
          received.push(...answer.body.children);
        }
      }
      const results = (): string[] => received.filter(({ name }) => name === 'iq').map(({ attrs }) => attrs.id ?? '');
      while (results().length < asked.length) received.push(...(await bosh.send()).body.children);

      expect(results()).toEqual(asked);
      await eventually(() => expect(textsIn(reader.unread)).toEqual(said));
      reader.unread.length = 0;
    });
    // One session serves every run, so a failing case is reported as it is rather than shrunk.
    await fc.assert(property, { numRuns: 25, endOnFailure: true });
  });

  test('an answer larger than a packet between processes arrives whole', async () => {
    const writer = await signUp(deployment());
    const client = await enter(deployment(), await BoshXmpp.connect(deployment()));
    const bosh = await client.handOver();
    const texts = Array.from({ length: 10 }, (_, index) => `${index}${'é'.repeat(30_000)}`);
    writer.send(texts.map((text) => chat(client.jid, text)).join(''));
    await writer.sync();
    const heard: string[] = [];
    while (heard.length < texts.length) heard.push(...textsIn((await bosh.send()).body.children));
    expect(heard).toEqual(texts);
  });
}
