// One Hotline connection: it holds the state, passes requests to the handler table, and words refusals.

import type { Connection, Peer } from '@partyline/edge-kit';
import { isRefusal, type Refusal } from '@partyline/model';
import type { Client, Hotline, State } from './client.ts';
import { encodeHandshake, type Frame, FrameDecoder, type Transaction } from './codec/framing.ts';
import type { Fields } from './codec/index.ts';
import { Field, Type } from './codec/numbers.ts';
import { dispatch, handlers } from './handlers.ts';

const FROM_OPERATOR: Fields = [[Field.chatOptions, 0]];
const FROM_SERVER: Fields = [[Field.chatOptions, 1]];

export class HotlineSession implements Client, Peer<Frame> {
  readonly decoder = new FrameDecoder();
  version: number | undefined;
  #state: State = { stage: 'connected' };

  constructor(
    readonly hotline: Hotline,
    readonly connection: Connection,
  ) {}

  get state(): State {
    return this.#state;
  }

  moveTo(state: State): void {
    this.#state = state;
    if (state.stage === 'inLobby') this.hotline.clientsInLobby.set(this, state);
  }

  handle(frame: Frame): void | Promise<void> {
    if (frame !== 'handshake') return frame.isReply ? undefined : dispatch(this, frame);
    this.moveTo({ stage: 'greeted' });
    this.connection.send(encodeHandshake(true));
  }

  reply(request: Transaction, fields: Fields = []): void {
    this.connection.send(this.hotline.codec.reply(request, fields));
  }

  emit(type: number, fields: Fields): void {
    this.connection.send(this.hotline.codec.event(type, fields));
  }

  warn(text: string): void {
    this.connection.send(this.hotline.codec.messages(FROM_SERVER, text));
  }

  refuse({ message }: Refusal, request: Transaction): void {
    if (handlers.get(request.type)?.noReply) this.warn(message);
    else this.connection.send(this.hotline.codec.errorReply(request, message));
  }

  farewell(reason: Refusal): void {
    const { state } = this;
    if (state.stage === 'connected') this.connection.send(encodeHandshake(false));
    else if (state.stage !== 'inLobby' && state.pendingRequest) this.refuse(reason, state.pendingRequest);
    else this.emit(Type.disconnectMessage, [[Field.data, reason.message]]);
    if (isRefusal(reason, 'banned', 'disconnected')) this.hotline.downloads.drop(({ client }) => client === this);
  }

  notice(text: string): void {
    // Nothing may be sent before the reply to the login.
    if (this.state.stage === 'inLobby') this.connection.send(this.hotline.codec.messages(FROM_OPERATOR, text));
  }

  closed(): void {
    if (this.state.stage !== 'inLobby') return;
    this.state.ids.close();
    this.hotline.clientsInLobby.delete(this);
    // Downloads that have their turn go on, since they have connections of their own.
    this.hotline.downloads.drop(({ client, position }) => client === this && position > 0);
  }
}
