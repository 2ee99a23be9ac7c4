import { malformed } from '@partyline/edge-kit';
import { Refusal } from '@partyline/model';
import type { Command, Commands, Request } from './codec/index.ts';
import type { NmdcSession, Phase } from './session.ts';

export interface Handler<Kind extends keyof Commands> {
  phases: Phase[] | 'any';
  /** A client that has announced `ChatOnly` is disconnected for it. */
  sharing?: true;
  handle(client: NmdcSession, command: Command<Kind>): void | Promise<void>;
}

export type Handlers = { [Kind in keyof Commands]: Handler<Kind> };

const OUT_OF_TURN: Record<Phase, string> = {
  key: 'Send $Key first',
  nick: 'Send $ValidateNick first',
  password: 'Send $MyPass first',
  info: 'Send $MyINFO first',
  online: 'You are logged in already',
};

/** Makes the checks that all commands share, so that no handler can forget one. */
export function dispatch(handlers: Handlers, client: NmdcSession, request: Request): void | Promise<void> {
  if (request.kind === 'unknown') throw new Refusal('unsupported', `This hub does not support ${request.name}`);
  if (request.kind === 'malformed') throw malformed(`That ${request.name} is malformed`);

  const { phases, sharing, handle } = handlers[request.kind] as Handler<keyof Commands>;
  const { phase } = client.state;
  if (phases !== 'any' && !phases.includes(phase)) throw new Refusal('forbidden', OUT_OF_TURN[phase]);
  if ('from' in request && phase !== 'nick' && request.from !== client.nick) {
    throw new Refusal('forbidden', 'Use your own nick');
  }
  if (sharing && client.supports('ChatOnly')) {
    return client.connection.close(new Refusal('forbidden', 'A client that announces ChatOnly cannot share files'));
  }
  return handle(client, request);
}
