// Forwards a BOSH request to the process that holds its session, through a tunnel of its own. The request goes one way
// and the answer comes back. An empty document then confirms that the answer was written to the client. A tunnel that
// ends early counts as a broken HTTP connection.

import type { HttpClient } from '@partyline/edge-kit';
import { DELIMITER, documentsFrom } from '../framing.ts';
import type { Tunnels } from '../tunnels.ts';
import { type Answer, type AnswerFormat, terminal } from './body.ts';
import type { Exchange } from './session.ts';

const PURPOSE = 'bosh';

export function forward(tunnels: Tunnels, sid: string, bytes: Buffer, exchange: Exchange, format: AnswerFormat): void {
  const tunnel = tunnels.openTo(sid, PURPOSE, exchange.client);
  const notFound = (): void => exchange.answer(terminal(format, 'item-not-found'));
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
  // A process that took the request may only be out of reach for a moment, so we hang up and the client asks again.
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
