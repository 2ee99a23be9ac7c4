import { asText, type Decoder, type Inspection, type Peer } from '@partyline/edge-kit';
import type { Refusal } from '@partyline/model';
import type { Client } from './client.ts';
import { LOCK, type Request } from './codec/index.ts';
import { dispatch } from './handlers.ts';

/** How the inspector shows the hub's traffic, with passwords hidden. */
export const inspect: Inspection<Request> = {
  received(request, hide) {
    if (request.kind === 'MyPass') return { ...request, password: hide() };
    // A command that cannot be read could be a misspelt `$MyPass`.
    if (request.kind === 'unknown' || request.kind === 'malformed') return { ...request, rest: hide() };
    return request;
  },
  sent: (bytes) => asText(bytes) ?? bytes.toString('latin1'),
};

/** Drives one connection to the hub: it opens with `$Lock`, dispatches each command, and words each refusal. */
export class NmdcSession implements Peer<Request> {
  readonly decoder: Decoder<Request>;

  constructor(private readonly client: Client) {
    this.decoder = client.hub.codec.decoder();
    client.send({ kind: 'Lock', lock: LOCK });
  }

  handle(request: Request): void | Promise<void> {
    return dispatch(this.client, request);
  }

  /** A refused step of the login closes the connection, because no client tries a step again and it would hang. */
  refuse(refusal: Refusal, request: Request): void {
    if (this.client.state.stage === 'online' || request.kind === 'unknown') this.notice(refusal.message);
    else this.client.connection.close(refusal);
  }

  /** Sends the reason in words before the command that stands for it, because clients hang up on reading that. */
  farewell({ code, message }: Refusal): void {
    const { client } = this;
    const { stage } = client.state;
    client.notice(message);
    if (code === 'full') client.send({ kind: 'HubIsFull' });
    else if (stage === 'password' && code === 'bad-credentials') client.send({ kind: 'BadPass' });
    else if (stage === 'nick' && client.nick && ['conflict', 'invalid', 'forbidden'].includes(code)) {
      client.send({ kind: 'ValidateDenide', nick: client.nick });
    }
  }

  notice(text: string): void {
    this.client.notice(text);
  }

  closed(): void {
    this.client.closed();
  }
}
