import { createCipheriv, createDecipheriv, randomBytes } from 'node:crypto';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { type Deployment, endingIn, eventually, Wire } from '@partyline/testkit';
import type { Heard, TestProtocol } from './client.ts';

/** What each peer has heard. On a real LAN peers hear each other without the server, and `say` imitates that. */
const lan = new Set<Heard[]>();
let peerCount = 0;

/** Returns an unused loopback address. Each peer needs its own, since all listen on the same port as the server. */
export const nextPeerAddress = (): string => `127.1.${Math.floor(peerCount / 250)}.${(peerCount++ % 250) + 1}`;

export function seal(key: Buffer, text: string): string {
  const padded = Buffer.alloc((Buffer.byteLength(text) + 15) & ~15);
  padded.write(text);
  return createCipheriv(`aes-${key.length * 8}-ecb`, key, null)
    .setAutoPadding(false)
    .update(padded)
    .toString('base64');
}

export function unseal(key: Buffer, frame: Buffer): string {
  const [, base64 = ''] = /^GONZO_SEND_SECRET_MEME\{(.*)\}$/.exec(frame.toString()) ?? [];
  const decipher = createDecipheriv(`aes-${key.length * 8}-ecb`, key, null).setAutoPadding(false);
  return decipher.update(base64, 'base64').toString().replace(/\0+$/, '');
}

/** Waits until the admin API lists the name in the lobby, since the protocol does not say when a peer is let in. */
export function inLobby(deployment: Deployment, name: string): Promise<void> {
  return eventually(async () => {
    const { body } = await deployment.admin('GET', '/rooms/lobby/occupants');
    if (!JSON.stringify(body).includes(`"${name}"`)) throw new Error(`${name} is not in the lobby`);
  });
}

export const gonzo: TestProtocol = {
  name: 'gonzo',
  echoes: false,
  async connect(deployment, name, replica) {
    const [address, port] = [nextPeerAddress(), deployment.port('gonzo', replica)];
    const socket = createSocket('udp4');
    await once(socket.bind(port, address), 'listening');
    const send = (frame: string): Promise<void> =>
      new Promise((resolve) => socket.send(frame, port, '127.0.0.1', () => resolve()));
    const heard: Heard[] = [];
    const hear = (kind: Heard['kind'], credited: string): void => {
      const [, from, text = ''] = /^(.+?): (.*)$/s.exec(credited) ?? [];
      if (from) heard.push({ kind, from, text });
    };
    socket.on('message', (datagram) => {
      const [, command, payload = ''] = /^GONZO_(\w+)\{(.*)\}$/s.exec(datagram.toString()) ?? [];
      if (command === 'WHOS_THERE') void send(`GONZO_IM_THERE{${name}}`);
      if (command === 'SPAM_GROUP_CHAT') hear('room', payload);
    });
    await send(`GONZO_WHOS_THERE{${name}}`);
    await inLobby(deployment, name);

    const key = randomBytes(32);
    const secrets = await Wire.connect(deployment.port('gonzo-secret', replica), address);
    secrets.write(`GONZO_INITIATE_SECRET_COMMUNICATION{${key.toString('base64')}}`);
    secrets.onFrames(endingIn(0x7d), (frame) => hear('direct', unseal(key, frame)));
    lan.add(heard);
    return {
      name,
      heard,
      say(text) {
        for (const other of lan) if (other !== heard) other.push({ kind: 'room', from: name, text });
        return send(`GONZO_SPAM_GROUP_CHAT{${text}}`);
      },
      tell: (to, text) => secrets.write(`GONZO_SEND_SECRET_MEME{${seal(key, `${to}: ${text}`)}}`),
      async close() {
        if (!lan.delete(heard)) return;
        await send('GONZO_CYA_NERDS{}');
        socket.close();
        secrets.close();
      },
    };
  },
};
