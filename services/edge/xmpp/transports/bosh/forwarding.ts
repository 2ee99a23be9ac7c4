// A request for a session of another process goes there through a tunnel of its own. The request goes one way, the
// answer comes back, and a last word says that the answer was written out. The tunnel ending early is a broken connection.

import type { HttpClient } from '@partyline/edge-kit';
import { DELIMITER, documentsFrom } from '../framing.ts';
import type { Tunnels } from '../tunnels.ts';
import { type Answer, type Manner, terminal } from './body.ts';
import type { Exchange } from './session.ts';

const PURPOSE = 'bosh';

export function forward(tunnels: Tunnels, sid: string, bytes: Buffer, exchange: Exchange, manner: Manner): void {
  const tunnel = tunnels.openTo(sid, PURPOSE, exchange.client);
  const notFound = (): void => exchange.answer(terminal(manner, 'item-not-found'));
  if (!tunnel) {
    notFound();
    return;
  }
  let arrived = false;
  tunnel.write(bytes.toString('base64') + DELIMITER, (error) => {
    arrived = !error;
  });
  exchange.onBroken = (): void => void tunnel.end();

  const passOn = async (): Promise<void> => {
    let answer: Answer | undefined;
    for await (const document of documentsFrom(tunnel.iterator({ destroyOnReturn: false })))
      answer = JSON.parse(document);
    if (answer) exchange.answer(answer, () => tunnel.end(DELIMITER));
    else exchange.hangUp();
  };
  // An owner that was there may only be out of reach for a moment. The client will ask again, and then we know.
  passOn().catch(() => (arrived ? exchange.hangUp() : notFound()));
}

export function acceptForwarded(tunnels: Tunnels, handle: (bytes: Buffer, exchange: Exchange) => void): void {
  tunnels.accept<HttpClient>(PURPOSE, (tunnel, client) => {
    let onWritten: (() => void) | undefined;
    const exchange: Exchange = {
      client,
      answer(answer, written) {
        onWritten = written;
        tunnel.end(JSON.stringify(answer) + DELIMITER);
      },
      hangUp: () => void tunnel.end(),
    };
    const read = async (): Promise<void> => {
      for await (const document of documentsFrom(tunnel.iterator({ destroyOnReturn: false }))) {
        if (document === '') onWritten?.();
        else handle(Buffer.from(document, 'base64'), exchange);
      }
    };
    const finish = (): void => {
      exchange.onBroken?.();
      tunnel.end();
    };
    read().then(finish, finish);
  });
}
