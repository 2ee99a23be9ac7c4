import type { Connection, Decoder, Peer, Session } from '@partyline/edge-kit';
import { type Refusal, SERVER_NAME } from '@partyline/model';
import type { Client, Haw } from './client.ts';
import { answerTo, DEFAULT_ROOM, type Line, Op, type Packet, Status } from './codec.ts';
import { handlers } from './handlers.ts';
import { messageLines } from './lines.ts';
import { statusOf } from './refusals.ts';
import { disown, visitNamed } from './rooms.ts';
import type { Visit } from './visit.ts';

export class HawSession implements Client, Peer<Packet> {
  readonly decoder: Decoder<Packet>;
  readonly visits = new Map<string, Visit>();
  readonly founded = new Set<string>();
  session: Session | undefined;

  constructor(
    readonly haw: Haw,
    readonly connection: Connection,
  ) {
    this.decoder = haw.codec.decoder();
    connection.waitForPerson();
  }

  handle(packet: Packet): Promise<void> | undefined {
    if (packet.line === '') return undefined;
    const [room = '', text] = packet.fields;
    const visit = packet.op === Op.send ? visitNamed(this, room) : undefined;
    if (!visit || !text) return this.#answer(packet);
    this.connection.track(visit.seat.say(text), packet);
    return undefined;
  }

  refuse(refusal: Refusal, { op, fields }: Packet): void {
    const status = statusOf(refusal, op);
    this.send([answerTo(op), status ?? Status.denied, ...fields.slice(0, handlers.get(op)?.namesSubject ? 1 : 0)]);
    if (status === undefined) this.notice(refusal.message);
  }

  farewell(reason: Refusal): void {
    if (this.session) this.notice(reason.message);
    else this.send([Op.invalidPacket, reason.message]);
  }

  notice(text: string): void {
    const [first] = this.visits.values();
    this.send(...messageLines(first?.name ?? DEFAULT_ROOM, Date.now(), SERVER_NAME, text));
  }

  closed(): void {
    if (this.session) disown(this, this.session);
  }

  send(...lines: Line[]): void {
    this.connection.send(this.haw.codec.encode(lines));
  }

  /** Answers carry no request number, so they must come in the order of the requests. */
  async #answer({ op, fields, line }: Packet): Promise<void> {
    await this.connection.settled();
    const handler = handlers.get(op);
    if (!handler) return this.send([Op.unknownPacket, line]);
    const [fewest, most] = handler.takes;
    if (fields.length < fewest || fields.length > most) return this.send([Op.invalidPacket, line]);
    await handler.run(this, fields as [string, string]);
    if (handler.confirmed) this.send([answerTo(op), Status.ok]);
  }
}
