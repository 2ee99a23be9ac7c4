// Stands between the processes and a real nats-server, and mistreats the messages that it delivers.

import type { Socket } from 'node:net';

const LONGEST_DELAY_MS = 500;

export class LossyBus {
  /** The shares of messages that are dropped, sent again later, or only sent later. */
  shares = { drop: 0, repeat: 0, delay: 0 };

  constructor(private readonly random: () => number) {}

  readonly carryBack = (nats: Socket, client: Socket): void => {
    let unread = Buffer.alloc(0);
    nats.on('data', (bytes) => {
      unread = Buffer.concat([unread, bytes]);
      for (let end = unread.indexOf('\r\n'); end >= 0; end = unread.indexOf('\r\n')) {
        const [, payloadBytes] = /^H?MSG .* (\d+)$/.exec(unread.toString('latin1', 0, end)) ?? [];
        const size = end + 2 + (payloadBytes ? Number(payloadBytes) + 2 : 0);
        if (unread.length < size) return;
        if (payloadBytes) this.#deliver(unread.subarray(0, size), client);
        else client.write(unread.subarray(0, size));
        unread = unread.subarray(size);
      }
    });
  };

  #deliver(message: Buffer, client: Socket): void {
    const happens = (share: number): boolean => share > 0 && this.random() < share;
    if (happens(this.shares.drop)) return;
    const delayed = happens(this.shares.delay);
    if (!delayed) client.write(message);
    if (!delayed && !happens(this.shares.repeat)) return;
    setTimeout(() => client.writable && client.write(message), this.random() * LONGEST_DELAY_MS);
  }
}
