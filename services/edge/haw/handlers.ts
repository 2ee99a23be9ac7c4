// The requests: a function for each, the table of them, and the status code that each refusal is answered with.

import { admit, type Handler, type Session } from '@partyline/edge-kit';
import { isRefusal, Refusal, type RefusalCode, type Room, type RoomSettings, rooms } from '@partyline/model';
import { type Client, type JoinedRoom, joinedRoomNamed, type LoggedIn, roomViewFor, type State } from './client.ts';
import {
  answerTo,
  DEFAULT_ROOM,
  isDefaultRoom,
  isLegal,
  type Line,
  Op,
  type Packet,
  Status,
  spellRoom,
} from './codec.ts';

/** A room without a limit is listed with this one, the largest number that the original client can read. */
const NO_LIMIT = 2 ** 31 - 1;

/** A request's fields. `dispatch` has checked their number against the row's `fieldCount`. */
type Fields = [string, string, string?];

type Row = Handler<Client, Fields, State> & {
  fieldCount: [fewest: number, most: number];
  /** A refusal of this request repeats its first field, which is the user's or the room's name. */
  echoesName?: true;
  /** `dispatch` answers a success with a bare 400. Other requests are answered by their handler or by a room event. */
  confirmed?: true;
};

/** A refusal that says which status code to answer with. */
class StatusRefusal extends Refusal {
  constructor(readonly status: number) {
    super('invalid', `Status ${status}`);
  }
}

const STATUS_BY_CODE: Partial<Record<RefusalCode, number>> = {
  'bad-credentials': Status.wrongPassword,
  conflict: Status.roomNameTaken,
  forbidden: Status.denied,
  full: Status.roomFull,
  invalid: Status.badRoomName,
  'not-found': Status.noSuchRoom,
  'not-in-room': Status.notMember,
};

/** Returns the status code for a refusal of the request `op`, or undefined if no code describes it. */
function statusOf(refusal: Refusal, op: number): number | undefined {
  if (refusal instanceof StatusRefusal) return refusal.status;
  if (op === Op.login) return refusal.code === 'conflict' ? Status.userNameTaken : Status.badUserName;
  return op === Op.send && refusal.code === 'invalid' ? undefined : STATUS_BY_CODE[refusal.code];
}

function checkedRoomName(name: string): string {
  if (!isLegal(name)) throw new StatusRefusal(Status.badRoomName);
  if (isDefaultRoom(name)) throw new StatusRefusal(Status.roomNameTaken);
  return name;
}

function checkedLimit(digits: string, statusIfBad: number): number {
  const limit = /^\d+$/.test(digits) ? Number(digits) : 0;
  if (limit < 2 || limit > NO_LIMIT) throw new StatusRefusal(statusIfBad);
  return limit;
}

function checkedPassword(password: string | undefined, statusIfBad: number): string | null {
  if (password !== undefined && !isLegal(password)) throw new StatusRefusal(statusIfBad);
  return password ?? null;
}

async function findRoom({ haw: { edge } }: Client, name: string): Promise<Room> {
  const room = await edge.bus.request(rooms.find, { name: isDefaultRoom(name) ? edge.settings.room : name });
  if (!room) throw new StatusRefusal(Status.noSuchRoom);
  return room;
}

async function findJoinedRoom(client: Client, name: string): Promise<JoinedRoom> {
  const room = joinedRoomNamed(client, name) ?? client.joined.get((await findRoom(client, name)).id);
  if (!room) throw new StatusRefusal(Status.notMember);
  return room;
}

/**
 * Waits for the join that follows a login or the creation of a room. That request has already been answered, so a
 * refusal is sent as the answer to a join.
 */
async function awaitImplicitJoin(client: Client, room: string, joining: Promise<unknown>): Promise<void> {
  await joining.catch((error) => {
    if (!isRefusal(error)) throw error;
    client.send([answerTo(Op.join), statusOf(error, Op.join) ?? Status.denied, room]);
  });
}

async function logIn(client: Client, [name]: Fields): Promise<void> {
  const { edge } = client.haw;
  if (!isLegal(name)) throw new StatusRefusal(Status.badUserName);
  const session = await edge.signIn(client.connection, { guest: name, reachable: false });
  client.setState({ stage: 'loggedIn', session });
  client.send([answerTo(Op.login), Status.ok, name]);
  await awaitImplicitJoin(client, DEFAULT_ROOM, edge.joinPublicRoom(session, edge.settings.room, roomViewFor(client)));
}

async function logOut(client: Client, _fields: Fields, { session }: LoggedIn): Promise<void> {
  releaseFoundedRooms(client, session);
  client.connection.attach(undefined);
  client.setState({ stage: 'loggedOut' });
  client.joined.clear();
  await session.close();
}

async function listRooms(client: Client): Promise<void> {
  const { edge, codec } = client.haw;
  const lines: Line[] = [];
  for await (const page of edge.bus.pages(rooms.list, {})) {
    for (const { name, occupantCount, config } of page) {
      const limit = Math.min(config.limit ?? NO_LIMIT, NO_LIMIT);
      lines.push([Op.room, spellRoom(name, edge.settings.room), occupantCount, limit]);
    }
  }
  await client.connection.sendPages([codec.encode([[Op.roomsBegin, lines.length], ...lines, [Op.roomsEnd]])]);
}

async function join(client: Client, [name, password]: Fields, { session }: LoggedIn): Promise<void> {
  const { id } = await findRoom(client, name);
  const room = client.joined.get(id);
  if (room) room.confirmJoin();
  else await session.join({ id }, roomViewFor(client), { password });
}

async function leave(client: Client, [name]: Fields): Promise<void> {
  await (await findJoinedRoom(client, name)).seat.leave();
}

async function say(client: Client, [name, text]: Fields): Promise<void> {
  await (await findJoinedRoom(client, name)).seat.say(text);
}

/** Creates a room and joins it. The room stays, even while it is empty, until `releaseFoundedRooms` is called. */
async function create(client: Client, [name, digits, password]: Fields, { session }: LoggedIn): Promise<void> {
  checkedRoomName(name);
  const settings = {
    config: { limit: checkedLimit(digits, Status.badLimit), persistent: true },
    password: checkedPassword(password, Status.badPassword),
  };
  const { roomsPerSession } = client.haw.edge.runtime.settings.limits;
  if (client.founded.size >= roomsPerSession) {
    throw new Refusal('rate-limited', `You can found at most ${roomsPerSession} rooms`);
  }
  const id = await session.createRoom(name, settings);
  client.founded.add(id);
  // If the connection closed in the meantime, its rooms were released without this one.
  if (session.closed) releaseFoundedRooms(client, session);
  client.send([answerTo(Op.create), Status.ok]);
  await awaitImplicitJoin(client, name, session.join({ id }, roomViewFor(client), { password }));
}

/**
 * Lets each room that the client created end when its last member leaves. A guest's rights end with the session, so
 * otherwise only an operator could delete these rooms.
 */
export function releaseFoundedRooms({ founded, haw }: Client, session: Session): void {
  for (const id of founded) {
    session
      .inRoom(id, 'configure', { config: { persistent: false } })
      .catch((error) => error.code === 'not-found' || haw.edge.runtime.report(error, 'giving up a room'));
  }
  founded.clear();
}

/** Deletes a room. It waits until the client has been told that it left, since that comes before the answer. */
async function destroy(client: Client, [name]: Fields, { session }: LoggedIn): Promise<void> {
  const room = await findJoinedRoom(client, name);
  const { id } = room.seat.room;
  await session.inRoom(id, 'destroy', {});
  while (client.joined.has(id)) await room.nextChange();
  client.founded.delete(id);
}

/** Changes a room's settings. If the client is a member, this waits until it has been sent the change. */
async function configure(client: Client, session: Session, name: string, settings: RoomSettings): Promise<void> {
  const { id } = await findRoom(client, name);
  await Promise.all([client.joined.get(id)?.nextChange(), session.inRoom(id, 'configure', settings)]);
}

const rename: Row = {
  stage: 'loggedIn',
  fieldCount: [2, 2],
  confirmed: true,
  handle: (client, [room, name], { session }) => configure(client, session, room, { name: checkedRoomName(name) }),
};

const setPassword = (statusIfBad: number): Row => ({
  stage: 'loggedIn',
  fieldCount: [1, 2],
  confirmed: true,
  handle: (client, [room, password], { session }) =>
    configure(client, session, room, { password: checkedPassword(password, statusIfBad) }),
});

const setLimit = (statusIfBad: number): Row => ({
  stage: 'loggedIn',
  fieldCount: [2, 2],
  confirmed: true,
  handle: (client, [room, digits], { session }) =>
    configure(client, session, room, { config: { limit: checkedLimit(digits, statusIfBad) } }),
});

const handlers = new Map<number, Row>([
  [Op.login, { stage: 'loggedOut', fieldCount: [1, 1], echoesName: true, handle: logIn }],
  [Op.logout, { stage: 'loggedIn', fieldCount: [0, 0], confirmed: true, handle: logOut }],
  [Op.listRooms, { stage: 'any', fieldCount: [0, 0], handle: listRooms }],
  [Op.join, { stage: 'loggedIn', fieldCount: [1, 2], echoesName: true, handle: join }],
  [Op.leave, { stage: 'loggedIn', fieldCount: [1, 1], handle: leave }],
  [Op.create, { stage: 'loggedIn', fieldCount: [2, 3], handle: create }],
  [Op.delete, { stage: 'loggedIn', fieldCount: [1, 1], confirmed: true, handle: destroy }],
  [Op.rename, rename],
  [Op.setPassword, setPassword(Status.badPassword)],
  [Op.setLimit, setLimit(Status.badLimit)],
  [Op.send, { stage: 'loggedIn', fieldCount: [2, 2], handle: say }],
  // The specification's body numbers these three differently from its appendix, and swaps two status codes.
  [127, rename],
  [129, setLimit(Status.badPassword)],
  [131, setPassword(Status.badLimit)],
]);

/** Makes the checks that all requests share, and runs the request's handler. */
export async function dispatch(client: Client, { op, fields, line }: Packet): Promise<void> {
  const row = handlers.get(op);
  if (!row) return client.send([Op.unknownPacket, line]);
  const [fewest, most] = row.fieldCount;
  if (fields.length < fewest || fields.length > most) return client.send([Op.invalidPacket, line]);

  const { state } = client;
  const user = state.stage === 'loggedIn' ? state.session.user : undefined;
  const outOfTurn = (): Refusal => new StatusRefusal(user ? Status.loggedInAlready : Status.notLoggedIn);
  await admit(row, { state, user, outOfTurn })(client, fields as Fields, state);
  if (row.confirmed) client.send([answerTo(op), Status.ok]);
}

/** Returns the answer to a refused request, and whether its status code tells the client what went wrong. */
export function refusalAnswer(refusal: Refusal, { op, fields }: Packet): { answer: Line; explained: boolean } {
  const status = statusOf(refusal, op);
  const name = fields.slice(0, handlers.get(op)?.echoesName ? 1 : 0);
  return { answer: [answerTo(op), status ?? Status.denied, ...name], explained: status !== undefined };
}
