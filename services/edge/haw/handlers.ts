import { RoomView, type Session } from '@partyline/edge-kit';
import { isRefusal } from '@partyline/model';
import type { Client } from './client.ts';
import { answerTo, DEFAULT_ROOM, Op, Status } from './codec.ts';
import { isLegal } from './names.ts';
import { StatusRefusal, statusOf } from './refusals.ts';
import * as rooms from './rooms.ts';
import { Visit } from './visit.ts';

type Fields = [string, string, string?];

interface Handler {
  /** The fewest and the most fields. */
  takes: [number, number];
  /** Whether its answer repeats the first field. */
  namesSubject?: boolean;
  /** Whether success is answered with a bare 400. The others answer for themselves. */
  confirmed?: boolean;
  run(client: Client, fields: Fields): Promise<void>;
}

function loggedIn(run: (client: Client, session: Session, fields: Fields) => Promise<void>): Handler['run'] {
  return async (client, fields) => {
    if (!client.session) throw new StatusRefusal(Status.notLoggedIn);
    await run(client, client.session, fields);
  };
}

/** The request has had its answer, so the join that follows it is refused under its own number. */
async function asJoin(client: Client, room: string, joining: Promise<unknown>): Promise<void> {
  await joining.catch((error) => {
    if (!isRefusal(error)) throw error;
    client.send([answerTo(Op.join), statusOf(error, Op.join) ?? Status.denied, room]);
  });
}

async function logIn(client: Client, [name]: Fields): Promise<void> {
  const { edge } = client.haw;
  if (client.session) throw new StatusRefusal(Status.loggedInAlready);
  if (!isLegal(name)) throw new StatusRefusal(Status.badUserName);
  client.session = await edge.signIn(client.connection, { guest: name, reachable: false });
  client.send([answerTo(Op.login), Status.ok, name]);
  await asJoin(
    client,
    DEFAULT_ROOM,
    edge.joinPublicRoom(client.session, edge.settings.room, new RoomView(new Visit(client))),
  );
}

async function logOut(client: Client, session: Session): Promise<void> {
  rooms.disown(client, session);
  client.connection.attach(undefined);
  client.session = undefined;
  client.visits.clear();
  await session.close();
}

async function create(client: Client, session: Session, [name, digits, password]: Fields): Promise<void> {
  rooms.checkedName(name);
  const settings = { config: { limit: rooms.checkedLimit(digits) }, password: rooms.checkedPassword(password) };
  const id = await rooms.found(client, session, name, settings);
  client.send([answerTo(Op.create), Status.ok]);
  await asJoin(client, name, session.join({ id }, new RoomView(new Visit(client)), { password }));
}

const rename: Handler = {
  takes: [2, 2],
  confirmed: true,
  run: loggedIn((client, session, [room, name]) =>
    rooms.reshape(client, session, room, { name: rooms.checkedName(name) }),
  ),
};

const setPassword = (whenBad: number): Handler => ({
  takes: [1, 2],
  confirmed: true,
  run: loggedIn((client, session, [room, password]) =>
    rooms.reshape(client, session, room, { password: rooms.checkedPassword(password, whenBad) }),
  ),
});

const setLimit = (whenBad: number): Handler => ({
  takes: [2, 2],
  confirmed: true,
  run: loggedIn((client, session, [room, digits]) =>
    rooms.reshape(client, session, room, { config: { limit: rooms.checkedLimit(digits, whenBad) } }),
  ),
});

const join = loggedIn((client, session, [room, password]) => rooms.join(client, session, room, password));
const leave = loggedIn(async (client, _session, [room]) => (await rooms.findVisit(client, room)).seat.leave());
const destroy = loggedIn((client, session, [room]) => rooms.destroy(client, session, room));
const send = loggedIn(async (client, _session, [room, text]) => (await rooms.findVisit(client, room)).seat.say(text));

export const handlers = new Map<number, Handler>([
  [Op.login, { takes: [1, 1], namesSubject: true, run: logIn }],
  [Op.logout, { takes: [0, 0], confirmed: true, run: loggedIn(logOut) }],
  [Op.listRooms, { takes: [0, 0], run: rooms.listRooms }],
  [Op.join, { takes: [1, 2], namesSubject: true, run: join }],
  [Op.leave, { takes: [1, 1], run: leave }],
  [Op.create, { takes: [2, 3], run: loggedIn(create) }],
  [Op.delete, { takes: [1, 1], confirmed: true, run: destroy }],
  [Op.rename, rename],
  [Op.setPassword, setPassword(Status.badPassword)],
  [Op.setLimit, setLimit(Status.badLimit)],
  [Op.send, { takes: [2, 2], run: send }],
  // The specification's body numbers these three differently from its appendix, and swaps two status codes.
  [127, rename],
  [129, setLimit(Status.badPassword)],
  [131, setPassword(Status.badLimit)],
]);
