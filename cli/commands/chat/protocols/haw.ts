import { utf8 } from '@partyline/edge-kit';
import { nameKey } from '@partyline/model';
import { StartupError } from '@partyline/runtime';
import { answerTo, Codec, DEFAULT_ROOM, Op, type Packet, Status } from '../../../../services/edge/haw/codec.ts';
import { settings } from '../../../../services/edge/haw/settings.ts';
import { type Command, listCommand, type Protocol } from '../protocol.ts';
import { Stream } from '../stream.ts';
import type { Terminal } from '../terminal.ts';

const LEGAL = 'letters, digits, _ and -';
const MEANINGS = new Map<number, string>([
  [Status.badUserName, `That name is refused. A name has only ${LEGAL}`],
  [Status.badRoomName, `A room's name has only ${LEGAL}`],
  [Status.badPassword, `A password has only ${LEGAL}`],
  [Status.badLimit, 'A limit is a number from 2'],
  [Status.userNameTaken, 'That name is taken'],
  [Status.noSuchRoom, 'There is no such room'],
  [Status.roomFull, 'That room is full'],
  [Status.wrongPassword, 'That room needs the right password'],
  [Status.notMember, 'You are not in that room'],
  [Status.roomNameTaken, 'There already is a room of that name'],
  [Status.denied, 'You may not do that'],
]);
const NO_LIMIT = String(2 ** 31 - 1);

const meaningOf = (status = ''): string => MEANINGS.get(Number(status)) ?? `The server answered ${status}`;
const isRejection = ({ op }: Packet): boolean => op === Op.unknownPacket || op === Op.invalidPacket;

/** Tracks the user's rooms and their members from the server's packets, and prints what happens in them. */
class Rooms {
  /** The room in which lines that are not commands are said. */
  current = DEFAULT_ROOM;
  readonly members = new Map<string, string[]>();
  /** The member list that is arriving, one packet for each name. */
  #incoming: string[] = [];

  constructor(private readonly terminal: Terminal) {}

  read(packet: Packet): void {
    const { terminal } = this;
    const { op, fields, line } = packet;
    const [first = '', second = '', third = '', text = ''] = fields;
    if (isRejection(packet)) terminal.problem(`The server did not take: ${line.slice(4)}`);
    if (op === Op.message) terminal.said(third, text, first === DEFAULT_ROOM ? undefined : first);
    if (op === answerTo(Op.send)) terminal.problem(meaningOf(first));
    if (op === Op.room) terminal.note(`${first}: ${second}${third === NO_LIMIT ? '' : ` of ${third}`} inside`);
    if (op === Op.membersBegin) this.#incoming = [];
    if (op === Op.member) this.#incoming.push(second);
    if (op === Op.membersEnd) this.#update(first, this.#incoming);
    if (op === answerTo(Op.join) && Number(first) === Status.ok) {
      this.current = second;
      this.members.delete(second);
    }
    if (op === Op.renamed) {
      this.members.set(second, this.members.get(first) ?? []).delete(first);
      if (this.current === first) this.current = second;
      terminal.note(`${first} is now ${second}`);
    }
  }

  forget(room: string): void {
    for (const known of this.members.keys()) if (nameKey(known) === nameKey(room)) this.members.delete(known);
    if (!this.members.has(this.current)) this.current = [...this.members.keys()].at(-1) ?? DEFAULT_ROOM;
    this.terminal.note(this.members.size > 0 ? `You speak in ${this.current}` : 'You are in no room');
  }

  #update(room: string, now: string[]): void {
    const before = this.members.get(room);
    this.members.set(room, now);
    if (!before) this.terminal.note(`You speak in ${room}, with: ${now.join(', ')}`);
    for (const name of now) if (before?.includes(name) === false) this.terminal.note(`${name} has come to ${room}`);
    for (const name of before ?? []) if (!now.includes(name)) this.terminal.note(`${name} has left ${room}`);
  }
}

export const haw: Protocol = {
  defaultPort: settings.port.fallback,
  async connect(options, terminal) {
    const codec = new Codec(utf8);
    const rooms = new Rooms(terminal);
    let leaving = false;
    const stream = await Stream.open(options, codec.decoder(), terminal, (packet) => {
      rooms.read(packet);
      // The packet does not name the room.
      if (packet.op === answerTo(Op.leave) && !leaving)
        terminal.note('You were removed from a room, or it was deleted');
    });

    /** Sends a request and throws if it is refused. With `entersRoom`, it also waits for the room's member list. */
    const request = async (op: number, fields: string[], entersRoom = false): Promise<void> => {
      const failed = (packet: Packet): boolean =>
        (packet.op === answerTo(op) || packet.op === answerTo(Op.join)) && Number(packet.fields[0]) !== Status.ok;
      const succeeded = (packet: Packet): boolean => packet.op === (entersRoom ? Op.membersEnd : answerTo(op));
      leaving = op === Op.leave || op === Op.delete;
      const answer = await stream.ask(
        codec.encode([[op, ...fields]]),
        (p) => isRejection(p) || failed(p) || succeeded(p),
      );
      leaving = false;
      if (isRejection(answer)) throw new StartupError('Nothing was done');
      if (failed(answer)) throw new StartupError(meaningOf(answer.fields[0]));
    };
    const change = (op: number, takes: string, does: string): Command => ({
      takes,
      does,
      run: (...fields) => request(op, [rooms.current, ...fields]).then(() => terminal.note('Done')),
    });
    const depart = (op: number, does: string): Command => ({
      takes: '[ROOM]',
      does,
      run: (room = rooms.current) => request(op, [room]).then(() => rooms.forget(room)),
    });

    await request(Op.login, [options.name], true);
    return {
      say: (text) => stream.send(codec.encode([[Op.send, rooms.current, text]])),
      commands: {
        list: listCommand(() => terminal.people(rooms.members.get(rooms.current) ?? [])),
        rooms: {
          takes: '',
          does: 'List the rooms',
          run: () => stream.ask(codec.encode([[Op.listRooms]]), ({ op }) => op === Op.roomsEnd),
        },
        join: {
          takes: 'ROOM [PASSWORD]',
          does: 'Enter a room, or speak in it again',
          run: (...fields) => request(Op.join, fields, true),
        },
        create: {
          takes: 'ROOM LIMIT [PASSWORD]',
          does: 'Found a room',
          run: (...fields) => request(Op.create, fields, true),
        },
        leave: depart(Op.leave, 'Leave this room, or another'),
        delete: depart(Op.delete, 'Delete a room that you founded'),
        roomname: change(Op.rename, 'NAME', 'Rename this room'),
        password: change(Op.setPassword, '[PASSWORD]', "Set or remove this room's password"),
        limit: change(Op.setLimit, 'LIMIT', 'Set how many this room holds'),
      },
      leave: () => stream.end(codec.encode([[Op.logout]])),
    };
  },
};
