// The table of requests, and the function that dispatches them.

import { admit, ByteReader, u16 } from '@partyline/edge-kit';
import { Refusal } from '@partyline/model';
import { type Client, type Handlers, ignore, type State } from './client.ts';
import { familyOf, type Snac } from './codec/flap.ts';
import { Family, Type } from './codec/numbers.ts';
import { encodeRates } from './codec/rights.ts';
import { listHandlers } from './features/list.ts';
import { loginHandlers } from './features/login.ts';
import { messageHandlers } from './features/messages.ts';
import { navigationHandlers } from './features/navigation.ts';
import { profileHandlers } from './features/profile.ts';
import { enterRoom, roomHandlers } from './features/room.ts';
import { goOnline, signOnHandlers } from './features/sign-on.ts';

function agreeOnVersions(client: Client, request: Snac): void {
  for (const reader = new ByteReader(request.body); reader.remaining > 0; ) {
    const [family, version] = [reader.u16(), reader.u16()];
    if (family === Family.generic) client.version = version;
  }
  client.reply(request, Type.hostVersions, request.body);
}

function sendRates(client: Client, request: Snac): void {
  const { commandsPerSecond } = client.oscar.edge.runtime.settings.limits;
  client.reply(request, Type.rateReply, encodeRates(typesFor(client.state), commandsPerSecond, client.version));
}

function clientReady(client: Client, _request: Snac, state: State): void | Promise<void> {
  if (state.stage === 'session') return goOnline(client, state);
  if (state.stage === 'room') return enterRoom(client, state);
}

const AFTER_LOGIN = ['session', 'navigation', 'room'] as const;

const HANDLERS: Handlers = {
  [Type.clientVersions]: { stage: AFTER_LOGIN, handle: agreeOnVersions },
  [Type.rateRequest]: { stage: AFTER_LOGIN, handle: sendRates },
  [Type.rateSubscribe]: { stage: AFTER_LOGIN, handle: ignore },
  [Type.noOperation]: { stage: AFTER_LOGIN, handle: ignore },
  [Type.clientReady]: { stage: AFTER_LOGIN, handle: clientReady },
  ...loginHandlers,
  ...signOnHandlers,
  ...profileHandlers,
  ...listHandlers,
  ...messageHandlers,
  ...navigationHandlers,
  ...roomHandlers,
};

/** Returns the SNAC types that a connection accepts in its stage, in ascending order. */
function typesFor(state: State): number[] {
  return Object.entries(HANDLERS)
    .filter(([, { stage }]) => stage === 'any' || [stage].flat().includes(state.stage))
    .map(([type]) => Number(type));
}

/** Encodes the list of SNAC families that a connection serves. */
export function encodeFamilies(state: State): Buffer {
  return Buffer.concat([...new Set(typesFor(state).map(familyOf))].map(u16));
}

const unsupported = (): Refusal => new Refusal('unsupported', 'This server does not support that');

/** Runs a request's handler. A request that belongs on another kind of connection is refused like an unknown one. */
export function dispatch(client: Client, request: Snac): void | Promise<void> {
  const { state } = client;
  const handler = HANDLERS[request.type];
  if (!handler) throw unsupported();
  const user = 'session' in state ? state.session.user : undefined;
  const handle = admit(handler, { state, user, outOfTurn: unsupported });
  return handle(client, request, state);
}
