import { randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { prefixedLines } from '@partyline/edge-kit';
import { isLoopback, StartupError } from '@partyline/runtime';
import * as codec from '../../../../services/edge/gonzo/codec.ts';
import { settings } from '../../../../services/edge/gonzo/settings.ts';
import { findHost, listenOn, localAddressFor, retryUntil } from '../datagrams.ts';
import { type Protocol, privCommand, renameCommand } from '../protocol.ts';
import { Stream } from '../stream.ts';

/**
 * The pause between public messages. Nothing acknowledges them, so the client must keep to the server's rate itself.
 */
const GAP_MS = 50;
const ASK_MS = 1000 * settings.askSeconds.fallback;
const EXPIRY_MS = 1000 * settings.expirySeconds.fallback;

/** This client is a peer that talks only to the server. It sends no broadcast. */
export const gonzo: Protocol = {
  defaultPort: settings.port.fallback,
  async connect({ host, port, secretPort, bind, ...options }, terminal) {
    let { name } = options;
    const server = await findHost(host);
    // Peers are told apart by address and all use one port, so on one machine each needs an address of its own.
    const localAddress = bind ?? (isLoopback(server) ? '127.0.0.2' : await localAddressFor(server, port));
    let expiry: NodeJS.Timeout | undefined;
    let found = (): void => {};
    const answer = new Promise<void>((resolve) => {
      found = resolve;
    });

    const receive = ({ kind, payload }: codec.Frame): void => {
      const named = codec.splitName(payload);
      if (kind === 'ask') void send('here', name);
      if (kind === 'group') terminal.said(named?.name, named?.text ?? payload);
      if (kind === 'bye') terminal.fail('The server has left.');
      if (kind !== 'here') return;
      expiry?.refresh();
      found();
    };
    const socket = await listenOn(localAddress, port, (datagram, from) => {
      if (from === server) receive(codec.decodeDatagram(datagram));
    }).catch((error) => {
      throw new StartupError(`${error.message} Each peer needs an address of its own: see --bind.`);
    });
    const send = (kind: codec.Kind, payload?: string): Promise<void> =>
      new Promise((resolve) => socket.send(codec.encode(kind, payload), port, server, () => resolve()));

    await retryUntil(answer, () => void Promise.all([send('here', name), send('ask', name)]), `${host}:${port}`);
    setInterval(() => void send('ask', name), ASK_MS);
    expiry = setTimeout(() => terminal.fail('The server has stopped answering.'), EXPIRY_MS);

    const key = randomBytes(codec.KEY_BYTES);
    const target = { host: server, port: secretPort, localAddress };
    const secrets = await Stream.open(target, codec.streamDecoder(), terminal, ({ kind, payload }) => {
      const named = kind === 'secret' ? codec.splitName(codec.decrypt(key, payload)) : undefined;
      if (named?.name === 'server') terminal.problem(named.text);
      else if (named) terminal.told(named.name, named.text);
    });
    await secrets.send(codec.encode('initiate', key.toString('base64')));
    terminal.note(`You are ${name}`);

    const tell = async (to: string, text: string): Promise<void> => {
      for (const part of prefixedLines(`${to}: `, text, codec.MAX_SECRET_BYTES)) {
        await secrets.send(codec.encode('secret', codec.encrypt(key, part)));
      }
    };
    const rename = (wanted: string): Promise<void> => {
      name = wanted;
      return send('here', name);
    };
    return {
      async say(text) {
        for (const part of prefixedLines('', text, codec.MAX_GROUP_BYTES))
          await Promise.all([send('group', part), sleep(GAP_MS)]);
      },
      commands: { rename: renameCommand(rename), priv: privCommand(tell) },
      async leave() {
        await secrets.end(codec.encode('terminate'));
        await send('bye');
      },
    };
  },
};
