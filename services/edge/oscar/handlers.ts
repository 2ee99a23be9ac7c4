// What each kind of connection understands.

import { ByteReader, u16 } from '@partyline/edge-kit';
import { Refusal } from '@partyline/model';
import { type Client, type Handlers, ignore, type State } from './client.ts';
import { familyOf, type Snac } from './codec/flap.ts';
import { Family, Type } from './codec/numbers.ts';
import { encodeRates } from './codec/rates.ts';
import { listHandlers } from './features/list.ts';
import { loginHandlers } from './features/login.ts';
import { messageHandlers } from './features/messages.ts';
import { navigationHandlers } from './features/navigation.ts';
import { profileHandlers } from './features/profile.ts';
import { roomHandlers } from './features/room.ts';
import { signOnHandlers } from './features/sign-on.ts';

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

const common: Handlers<unknown> = {
  [Type.clientVersions]: agreeOnVersions,
  [Type.rateRequest]: sendRates,
  [Type.rateSubscribe]: ignore,
  [Type.noOperation]: ignore,
  [Type.clientReady]: ignore,
};

const byStage: { [In in State as In['stage']]: Handlers<In> } = {
  new: {},
  login: loginHandlers,
  session: { ...common, ...signOnHandlers, ...profileHandlers, ...listHandlers, ...messageHandlers },
  navigation: { ...common, ...navigationHandlers },
  room: { ...common, ...roomHandlers },
};

function typesFor({ stage }: State): number[] {
  return Object.keys(byStage[stage]).map(Number);
}

export function encodeFamilies(state: State): Buffer {
  return Buffer.concat([...new Set(typesFor(state).map(familyOf))].map(u16));
}

export function dispatch(client: Client, request: Snac): void | Promise<void> {
  const { state } = client;
  const handle = (byStage[state.stage] as Handlers<State>)[request.type];
  if (!handle) throw new Refusal('unsupported', 'This server does not support that');
  return handle(client, request, state);
}
