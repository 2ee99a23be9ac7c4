import type { Connection, Decoder, Peer } from '@partyline/edge-kit';
import { type Refusal, SERVER_NAME } from '@partyline/model';
import { type Client, type Haw, type JoinedRoom, joinedRoomNamed, type State } from './client.ts';
import { DEFAULT_ROOM, type Line, messageLines, Op, type Packet } from './codec.ts';
import { dispatch, refusalAnswer, releaseFoundedRooms } from './handlers.ts';

/** One client's connection. It holds the state that the handlers work on, and passes packets to them in order. */
export class HawSession implements Client, Peer<Packet> {
  readonly decoder: Decoder<Packet>;
  readonly joined = new Map<string, JoinedRoom>();
  readonly founded = new Set<string>();
  state: State = { stage: 'loggedOut' };

  constructor(
    readonly haw: Haw,
    readonly connection: Connection,
  ) {
    this.decoder = haw.codec.decoder();
    connection.waitForPerson();
  }

  setState(state: State): void {
    this.state = state;
  }

  handle(packet: Packet): Promise<void> | undefined {
    if (packet.line === '') return undefined;
    const [name = '', text] = packet.fields;
    const room = packet.op === Op.send ? joinedRoomNamed(this, name) : undefined;
    if (!room || !text) return this.#answer(packet);
    // An ordinary message skips the table and does not hold up the next packet, so that messages are stored in batches.
    this.connection.track(room.seat.say(text), packet);
    return undefined;
  }

  refuse(refusal: Refusal, packet: Packet): void {
    const { answer, explained } = refusalAnswer(refusal, packet);
    this.send(answer);
    if (!explained) this.notice(refusal.message);
  }

  farewell(reason: Refusal): void {
    if (this.state.stage === 'loggedIn') this.notice(reason.message);
    else this.send([Op.invalidPacket, reason.message]);
  }

  /** The protocol has no notices, so the text is sent as a message from the server in the client's first room. */
  notice(text: string): void {
    const [first] = this.joined.values();
    this.send(...messageLines(first?.name ?? DEFAULT_ROOM, Date.now(), SERVER_NAME, text));
  }

  closed(): void {
    if (this.state.stage === 'loggedIn') releaseFoundedRooms(this, this.state.session);
  }

  send(...lines: Line[]): void {
    this.connection.send(this.haw.codec.encode(lines));
  }

  /** Answers carry no request number, so a request waits until the messages before it have been stored or refused. */
  async #answer(packet: Packet): Promise<void> {
    await this.connection.settled();
    await dispatch(this, packet);
  }
}
