import { type Connection, malformed, type Peer } from '@partyline/edge-kit';
import type { Refusal } from '@partyline/model';
import type { Client, Oscar, State } from './client.ts';
import { ERROR_SUBTYPE, encodeGoodbye, encodeLoginError, encodeRequestError } from './codec/errors.ts';
import {
  Channel,
  encodeFlap,
  encodeSnac,
  FLAP_VERSION,
  type Frame,
  familyOf,
  flapDecoder,
  type Snac,
  typeOf,
} from './codec/flap.ts';
import { LoginTag } from './codec/login.ts';
import { Type } from './codec/numbers.ts';
import { EMPTY, type Tlvs } from './codec/tlv.ts';
import { logInWithPassword } from './features/login.ts';
import { showNotice } from './features/messages.ts';
import { showInRoom } from './features/room.ts';
import { stateFor } from './features/sign-on.ts';
import { dispatch, encodeFamilies } from './handlers.ts';

/** The requests that carry a user's own text. When one is refused, a notice says why, since an error code cannot. */
const EXPLAINED_REQUESTS: number[] = [Type.sendMessage, Type.say, Type.setInfo];

/** One FLAP connection. Its hello frame decides whether it serves a login, a session, room look-ups or a room. */
export class OscarSession implements Client, Peer<Frame> {
  readonly decoder = flapDecoder();
  state: State = { stage: 'new' };
  version = 1;
  #sequence = 0;
  #cleanup: (() => void) | undefined;

  constructor(
    readonly oscar: Oscar,
    readonly connection: Connection,
    readonly ownAddress: string,
  ) {
    this.#write(Channel.hello, FLAP_VERSION);
  }

  handle(frame: Frame): void | Promise<void> {
    if (frame.kind === 'hello') return this.#begin(frame.tlvs);
    if (frame.kind === 'snac') return dispatch(this, frame);
    if (frame.kind === 'goodbye') this.connection.close();
  }

  send(type: number, body: Buffer, onWritten?: () => void): void {
    this.#write(Channel.snac, encodeSnac(type, body), onWritten);
  }

  reply({ requestId }: Snac, type: number, body: Buffer, flags?: number): void {
    this.#write(Channel.snac, encodeSnac(type, body, requestId, flags));
  }

  closeWithGoodbye(payload: Buffer): void {
    this.#write(Channel.goodbye, payload);
    this.connection.close();
  }

  onClose(cleanup: () => void): void {
    if (this.connection.closed) cleanup();
    else this.#cleanup = cleanup;
  }

  refuse(refusal: Refusal, frame: Frame): void {
    const { state } = this;
    if (frame.kind !== 'snac' || state.stage === 'new') {
      this.connection.close(refusal);
    } else if (state.stage === 'login') {
      this.reply(frame, Type.loginReply, encodeLoginError(refusal, state.name));
      this.closeWithGoodbye(EMPTY);
    } else {
      this.reply(frame, typeOf(familyOf(frame.type), ERROR_SUBTYPE), encodeRequestError(refusal));
      if (EXPLAINED_REQUESTS.includes(frame.type)) this.notice(refusal.message);
    }
  }

  farewell(reason: Refusal): void {
    const { stage } = this.state;
    if (stage === 'session') this.notice(reason.message);
    const beforeLogin = stage === 'new' || stage === 'login';
    this.#write(Channel.goodbye, beforeLogin ? encodeLoginError(reason, undefined) : encodeGoodbye(reason));
  }

  notice(text: string): void {
    const { state } = this;
    if (state.stage === 'session' && state.ready) showNotice(this, state, text);
    if (state.stage === 'room' && state.seat) showInRoom(this, text);
  }

  closed(): void {
    this.#cleanup?.();
  }

  async #begin(tlvs: Tlvs): Promise<void> {
    if (this.state.stage !== 'new') throw malformed('A connection has only one hello');
    const cookie = tlvs.get(LoginTag.cookie);
    if (cookie) {
      this.state = await stateFor(this, await this.oscar.cookies.redeem(cookie));
      this.send(Type.hostReady, encodeFamilies(this.state));
    } else {
      this.state = { stage: 'login' };
      if (tlvs.has(LoginTag.roastedPassword)) await logInWithPassword(this, tlvs);
    }
  }

  #write(channel: number, payload: Buffer, onWritten?: () => void): void {
    this.#sequence = (this.#sequence + 1) & 0xffff;
    this.connection.send(encodeFlap(channel, this.#sequence, payload), onWritten);
  }
}
