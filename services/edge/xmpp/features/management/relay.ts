// Resuming a session that lives in another process. It stays there, and the new stream's frames go through a tunnel.

import type { Duplex } from 'node:stream';
import { type Addresses, type Identity, shuttingDown } from '@partyline/edge-kit';
import { Refusal } from '@partyline/model';
import type { Relay, Stream } from '../../client.ts';
import type { XmppServer } from '../../server.ts';
import { FramedTransport } from '../../transports/framed.ts';
import { CLOSE, DELIMITER, documentOf, documentsFrom, openDocument } from '../../transports/framing.ts';
import type { Element } from '../../xml/element.ts';

const PURPOSE = 'resume';

interface ResumingClient {
  identity: Identity | undefined;
  addresses: Addresses;
}

export function acceptRelays(xmpp: XmppServer): void {
  const transports = new Set<FramedTransport>();
  xmpp.tunnels.accept<ResumingClient>(PURPOSE, (tunnel, { identity, addresses }) => {
    const transport = new FramedTransport(xmpp, tunnel, addresses, true);
    transport.stream.identity = identity;
    transports.add(transport);
    tunnel.on('close', () => transports.delete(transport));
  });
  xmpp.edge.runtime.onStop(() => {
    for (const transport of transports) transport.close(shuttingDown());
  });
}

function relayInto(tunnel: Duplex): Relay {
  return {
    handle(frame) {
      const text = documentOf(frame) + DELIMITER;
      if (tunnel.writableLength < tunnel.writableHighWaterMark) return void tunnel.write(text);
      return new Promise((resolve) => tunnel.write(text, () => resolve()));
    },
    ended: () => tunnel.end(),
  };
}

/**
 * Asks the process that holds the session to resume it. Returns false if none answered. Otherwise the client has been
 * sent that process's answer.
 */
export async function resumeElsewhere(stream: Stream, request: Element): Promise<boolean> {
  const { xmpp, transport, identity, language } = stream;
  const resuming: ResumingClient = { identity, addresses: transport.addresses };
  const tunnel = xmpp.tunnels.openTo(request.attrs.previd ?? '', PURPOSE, resuming);
  if (!tunnel) return false;
  tunnel.write(openDocument({ version: '1.0', 'xml:lang': language }) + DELIMITER + documentOf(request) + DELIMITER);

  return new Promise((answered) => {
    const passOn = async (): Promise<void> => {
      for await (const document of documentsFrom(tunnel.iterator({ destroyOnReturn: false }))) {
        if (/^<(open|stream:features) /.test(document)) continue;
        if (document === CLOSE) return transport.close();
        transport.send(document);
        if (!stream.relay) {
          if (document.startsWith('<failed ') || transport.gone) return answered(true);
          stream.relay = relayInto(tunnel);
          transport.admit();
          answered(true);
        }
        if (transport.congested) await transport.drained();
      }
    };
    void passOn()
      .catch(() => {})
      .then(() => {
        tunnel.end().resume();
        if (stream.relay) transport.close(new Refusal('unavailable', 'The process that held your session has gone'));
        answered(transport.gone);
      });
  });
}
