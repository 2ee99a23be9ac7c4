import { eventually, uniqueName } from '@partyline/testkit';
import { expect, onTestFinished } from 'vitest';
import { protocols } from '../clients/index.ts';
import { metric, namesOnline } from '../clients/monitor.ts';
import { WebSocketXmpp } from '../clients/xmpp-web.ts';
import { abuse, dial, LIMITS, MIB, server, usersOf } from './capped.ts';

const named = (wanted) => protocols.filter(({ name }) => name === wanted);

async function overWebSocket() {
  const name = uniqueName('websocket-');
  await server.createAccount(name);
  const client = await WebSocketXmpp.connect(server);
  onTestFinished(() => client.close());
  await client.open();
  return Object.assign(await client.logInAs(name), { name });
}

export function paceCases() {
  abuse('a flood on any protocol loses nothing, and keeps its order', async () => {
    const [{ client: reader }, ...flooders] = await usersOf([...named('xmpp'), ...protocols]);
    const lines = Array.from({ length: 2 * LIMITS['limits.commandBurst'] }, (_, index) => `line ${index}`);
    const flood = async ({ client }) => {
      for (const line of lines) await (client.say ? client.say(line) : client.tell(reader.name, line));
    };
    await Promise.all(flooders.map(flood));
    for (const { protocol, client } of flooders) {
      const heard = () => reader.heard.filter(({ from }) => from === client.name).map(({ text }) => text);
      await eventually(() => expect(heard(), protocol).toEqual(lines));
    }
  });

  abuse('a sender is slowed to the rate, and what it sends waits on its side', async () => {
    const wire = await dial(server.port('linechat'));
    const taken = () => metric(server, 'partyline_bytes_total{protocol="linechat",direction="in"}');
    const [before, start] = [await taken(), performance.now()];
    wire.write(`LOGIN ${uniqueName('flooder')}\r\n`);
    wire.write(Buffer.alloc(32 * MIB, 'LIST\r\n'));
    // The greeting and the bystanders' chat come too, and answer no command.
    for (let answers = 0; answers < LIMITS['limits.commandBurst'] + 50; answers++) await wire.through('\nUSERS ');
    // This checks only a lower bound on the time, which no load can break.
    expect(performance.now() - start).toBeGreaterThan((49 * 1000) / LIMITS['limits.commandsPerSecond']);
    expect((await taken()) - before).toBeLessThan(MIB);
    wire.socket.resetAndDestroy();
  });

  abuse('whoever stops reading a room is disconnected, and the others get everything', async () => {
    const [{ client: writer }, { client: reader }] = await usersOf([...named('linechat'), ...named('linechat')]);
    // The UDP protocols are left out, because a client that stops reading datagrams builds no backlog at the server.
    const users = await usersOf(protocols.filter(({ name }) => !['gonzo', 'minichat'].includes(name)));
    const stalled = users.filter(({ client }) => client.say);
    const webSocket = await overWebSocket();
    await webSocket.join('lobby@conference.localhost', webSocket.name);
    for (const { socket } of [webSocket, ...stalled.flatMap(({ wires }) => wires)]) socket.pause();

    const names = [webSocket.name, ...stalled.map(({ client }) => client.name)];
    const stillThere = async () => (await reader.people()).filter((name) => names.includes(name));
    const text = 'x'.repeat(60_000);
    // The operating system's buffers take several megabytes before a backlog builds up.
    for (let round = 0; round < 40 && (await stillThere()).length > 0; round++) {
      reader.heard.length = 0;
      for (let line = 0; line < 10; line++) await writer.say(text);
      await eventually(() => expect(reader.heard.filter((heard) => heard.text === text).length).toBe(10));
    }
    expect(await stillThere()).toEqual([]);
    expect(await namesOnline(server)).not.toContain(webSocket.name);
  });

  abuse('a WebSocket that pings and does not read is not owed a pong for each', async () => {
    const client = await overWebSocket();
    const pongs = [];
    client.socket.on('pong', (data) => pongs.push(Number(data))).pause();
    const PINGS = 80_000;
    for (let number = 1; number < PINGS; number++) client.socket.ping(String(number).padEnd(125));
    await new Promise((written) => client.socket.ping(String(PINGS), undefined, written));
    // Once this has taken effect, the server has read every ping.
    client.send(
      `<presence to='lobby@conference.localhost/${client.name}'><x xmlns='http://jabber.org/protocol/muc'/></presence>`,
    );
    await eventually(async () =>
      expect(JSON.stringify((await server.admin('GET', '/rooms/lobby/occupants')).body)).toContain(client.name),
    );
    client.socket.resume();
    await eventually(() => expect(pongs.at(-1)).toBe(PINGS));
    expect(pongs.length).toBeLessThan(PINGS);
  });
}
