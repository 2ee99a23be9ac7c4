// Signs in a client whose login was accepted, takes it into the public chat, and sends it that chat's events.

import { type LobbyListener, oneLine } from '@partyline/edge-kit';
import { isRefusal, ONLINE, Refusal, SERVER_NAME, SERVER_USER, type Signal } from '@partyline/model';
import type { Client, InLobby } from '../client.ts';
import type { Transaction } from '../codec/framing.ts';
import { receive } from './messages.ts';
import { receiveDecline, receiveInvitation } from './private-chats.ts';
import { nickIn, statusIn } from './profile.ts';

export const GUEST = 'guest';

/** Waits for a step of logging in, and closes the connection if that step is refused. */
export async function closeOnRefusal(client: Client, work: Promise<void>): Promise<void> {
  try {
    await work;
  } catch (error) {
    if (isRefusal(error)) client.connection.close(error);
    throw error;
  }
}

function onSignal(client: Client, state: InLobby, signal: Signal): void {
  if (signal.kind === 'invitation') receiveInvitation(client, state, signal);
  else if (signal.kind === 'invitation-declined') receiveDecline(client, state, signal);
  else if (signal.kind === 'native' && signal.from.id === SERVER_USER.id) client.warn(signal.payload);
}

function listenerFor(client: Client, nick: string | undefined, answer?: () => void): LobbyListener {
  const { connection, hotline } = client;
  let state: InLobby;
  const isListed = (userId: string): boolean =>
    state.lobby.person(userId) !== undefined ||
    [...(state.chats?.values() ?? [])].some(({ seat }) => seat?.occupants.has(userId));
  return {
    entered(lobby) {
      state = { stage: 'inLobby', lobby, ids: hotline.ids.open(isListed), nick, activeAt: Date.now(), idle: false };
      client.moveTo(state);
      lobby.session.onSignal((signal) => onSignal(client, state, signal));
      answer?.();
    },
    arrived: (person) => connection.send(hotline.encodeChange(person)),
    changed: (person) => connection.send(hotline.encodeChange(person)),
    departed: (person) => connection.send(hotline.encodeDeparture(person)),
    said: (event) => connection.send(hotline.encodeChat(event, state.lobby)),
    topic: ({ text }) => connection.send(hotline.codec.speech(SERVER_NAME, `The topic is now: ${oneLine(text)}`)),
    told: (entry, delivery) => receive(client, state, entry.message, delivery),
  };
}

async function signInAndEnter(client: Client, profile?: Transaction, answer?: () => void): Promise<void> {
  const { state, connection } = client;
  const { edge, codec } = client.hotline;
  if (state.stage !== 'authenticated') throw new Refusal('forbidden', 'Log in first');
  const nick = profile && nickIn(codec, profile);
  const guest = (state.rights.includes('useAnyName') && nick) || GUEST;
  const identity = state.account ? { account: state.account } : { guest, numberIfTaken: true };
  const session = await edge.signIn(connection, identity, { status: statusIn(codec, profile, ONLINE) });
  await edge.enterLobby(session, edge.settings.room, listenerFor(client, nick, answer));
}

/**
 * Signs the user in and enters the public chat, with the nick, icon and options in `profile`. `answer` runs before the
 * client is sent anything else.
 */
export function enterLobby(client: Client, profile?: Transaction, answer?: () => void): Promise<void> {
  return closeOnRefusal(client, signInAndEnter(client, profile, answer));
}
