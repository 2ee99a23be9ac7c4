import { splitText } from '@partyline/edge-kit';
import { StartupError } from '@partyline/runtime';
import { decoder, encode, MAX_TEXT_BYTES } from '../../../../services/edge/pdu/codec.ts';
import { GETLIST, listDecoder } from '../../../../services/edge/pdu/name-server/codec.ts';
import { settings } from '../../../../services/edge/pdu/settings.ts';
import { listCommand, type Options, type Protocol } from '../protocol.ts';
import { Stream, type Target } from '../stream.ts';
import type { Terminal } from '../terminal.ts';

async function pickServer({ host, port, tls }: Options, terminal: Terminal): Promise<Target> {
  const nameServer = await Stream.open({ host, port }, listDecoder(), terminal, () => {});
  const servers = await nameServer.ask(GETLIST, () => true);
  void nameServer.end();
  if (servers.length === 0) throw new StartupError('The name server lists no servers.');
  for (const [index, { name, address, port, clients }] of servers.entries()) {
    terminal.note(`${index + 1}. ${name}, at ${address}:${port}, with ${clients} in the chat`);
  }
  for (;;) {
    const answer = (await terminal.ask('Number or name of a server')).trim();
    const server = servers[Number(answer) - 1] ?? servers.find(({ name }) => name === answer);
    if (server) return { host: server.address, port: server.port, tls };
    if (!terminal.interactive) throw new StartupError(`No listed server is called ${answer}.`);
  }
}

export const pdu: Protocol = {
  defaultPort: settings.port.fallback,
  async connect(options, terminal) {
    const target = options.nameServer ? await pickServer(options, terminal) : options;
    const people: string[] = [];
    const stream = await Stream.open(target, decoder(), terminal, (frame, stream) => {
      if (frame.kind === 'mess' && frame.name === '') terminal.note(frame.text);
      else if (frame.kind === 'mess') terminal.said(frame.name, frame.text);
      else if (frame.kind === 'participants') {
        people.push(...frame.names);
        terminal.people(people);
      } else if (frame.kind === 'pjoin') {
        people.push(frame.name);
        terminal.note(`${frame.name} has come`);
      } else if (frame.kind === 'pleave') {
        if (people.includes(frame.name)) people.splice(people.indexOf(frame.name), 1);
        terminal.note(`${frame.name} has left`);
      } else if (people.length === 0) {
        stream.whenClosed = 'The server refused the name, or is full.';
      }
    });
    await stream.ask(encode({ kind: 'join', name: options.name }), ({ kind }) => kind === 'participants');
    return {
      async say(line) {
        for (const text of splitText(line, MAX_TEXT_BYTES, Buffer.byteLength)) {
          await stream.send(encode({ kind: 'mess', name: '', time: 0, text }));
        }
      },
      commands: { list: listCommand(() => terminal.people(people)) },
      leave: () => stream.end(encode({ kind: 'quit' })),
    };
  },
};
