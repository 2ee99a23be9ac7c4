import { setTimeout as sleep } from 'node:timers/promises';
import { splitText, utf8 } from '@partyline/edge-kit';
import { StartupError } from '@partyline/runtime';
import { Codec, MAX_CONTENT_BYTES, type Message } from '../../../../services/edge/minichat/codec.ts';
import { Receiver, Sender } from '../../../../services/edge/minichat/reliability.ts';
import { settings } from '../../../../services/edge/minichat/settings.ts';
import { findHost, listenOn, localAddressFor, retryUntil } from '../datagrams.ts';
import type { Protocol } from '../protocol.ts';

/** The client repeats a message often enough to get through to a server that injects faults. */
const RETRANSMIT_POLICY = { retransmitMs: 500, retransmissions: 30 };
const MAX_PENDING_BYTES = 2048;

export const minichat: Protocol = {
  defaultPort: settings.port.fallback,
  async connect({ host, port, name: nick }, terminal) {
    const codec = new Codec(utf8);
    const server = await findHost(host);
    const receiver = new Receiver(settings.countFromOneAfter.fallback);
    let accepted = false;
    let welcomed = (): void => {};
    const welcome = new Promise<void>((resolve) => {
      welcomed = resolve;
    });

    const receive = (message: Message): void => {
      if (message.kind === 'ack') sender.acknowledged(message.seq);
      if (message.kind === 'welcome') {
        accepted ||= message.accepted;
        welcomed();
      }
      if (message.kind !== 'server' || !accepted) return;
      const order = receiver.classify(message.seq);
      if (order !== 'early') transmit(codec.encode({ kind: 'ack', from, seq: message.seq }));
      if (order === 'next') terminal.said(message.nick, message.text);
    };
    const socket = await listenOn(await localAddressFor(server, port), 0, (datagram) =>
      receive(codec.decode(datagram)),
    );
    const from = socket.address();
    const transmit = (datagram: Buffer): void => socket.send(datagram, port, server);
    const sender = new Sender(RETRANSMIT_POLICY, {
      transmit,
      gaveUp: () => terminal.fail('The server has stopped answering.'),
    });
    const pendingAtMost = async (bytes: number): Promise<void> => {
      while (sender.pendingBytes > bytes) await sleep(10);
    };

    const init = codec.encode({ kind: 'init', welcomeTo: from, from, nick });
    await retryUntil(welcome, () => transmit(init), `${host}:${port}`);
    if (!accepted) throw new StartupError(`The server refused the name ${nick}. Choose another with -l.`);
    terminal.note(`You are ${nick}`);
    return {
      async say(line) {
        for (const text of splitText(line, MAX_CONTENT_BYTES - Buffer.byteLength(nick), Buffer.byteLength)) {
          sender.send((seq) => codec.encode({ kind: 'writer', from, seq, nick, text }));
          await pendingAtMost(MAX_PENDING_BYTES);
        }
      },
      commands: {},
      leave() {
        sender.send((seq) => codec.encode({ kind: 'logout', from, seq, nick }));
        return pendingAtMost(0);
      },
    };
  },
};
