// Translates between a user's nick, icon and flags and the model's name and status.

import { isDeepStrictEqual } from 'node:util';
import { nativePayload, oneLine } from '@partyline/edge-kit';
import { isGuest, may, type Occupant, ONLINE, Refusal, type Status } from '@partyline/model';
import { z } from 'zod';
import type { Client, InLobby } from '../client.ts';
import { integerIn, type Transaction } from '../codec/framing.ts';
import type { Codec } from '../codec/index.ts';
import { Field } from '../codec/numbers.ts';

const DEFAULT_ICON = 128;
const short = z.int().min(0).max(0xffff);

/** The model has no place for a user's icon and flags, so they travel as JSON in the status's `native.hotline`. */
const appearance = nativePayload('hotline', z.object({ icon: short, flags: short }), { icon: DEFAULT_ICON, flags: 0 });

// These are bits of a user's flags.
const AWAY = 1;
const ADMIN = 2;
const REFUSE_FLAGS = { messages: 4, chats: 8 };

/** A bit of the options that a client sends. */
const REPLIES_AUTOMATICALLY = 4;

/** The options that refuse messages and chats are the same two bits as their flags, two places lower. */
const refuseFlagsOf = (options: number): number => (options & 0b11) << 2;

export function refuses(status: Status | null | undefined, what: keyof typeof REFUSE_FLAGS): boolean {
  return (appearance.read(status?.native).flags & REFUSE_FLAGS[what]) !== 0;
}

export function nickIn(codec: Codec, request: Transaction): string | undefined {
  return oneLine(codec.textIn(request, Field.userName) ?? '').trim() || undefined;
}

/**
 * Returns the availability that a request sets, if it sets one. An automatic reply becomes the text of an away status.
 * Old clients have no options, and send their flags instead.
 */
function availabilityIn(codec: Codec, request: Transaction): Pick<Status, 'availability' | 'text'> | undefined {
  const [options, flags] = [integerIn(request, Field.options), integerIn(request, Field.userFlags)];
  if (options === undefined && flags === undefined) return undefined;
  const reply = (options ?? 0) & REPLIES_AUTOMATICALLY ? codec.textIn(request, Field.automaticReply) : undefined;
  if (reply) return { availability: 'away', text: reply };
  return { availability: (flags ?? 0) & AWAY ? 'away' : 'online' };
}

/** Returns the status that a request asks for. Whatever the request leaves out stays as it is in `current`. */
export function statusIn(codec: Codec, request: Transaction | undefined, current: Status): Status {
  const before = appearance.read(current.native);
  // A negative icon number arrives in four bytes, but a user list has only two for it.
  const icon = ((request && integerIn(request, Field.icon)) ?? before.icon) & 0xffff;
  const options = request && integerIn(request, Field.options);
  const flags = options === undefined ? before.flags : refuseFlagsOf(options);
  return { ...((request && availabilityIn(codec, request)) ?? current), native: appearance.write({ icon, flags }) };
}

export function appearanceOf({ user, status }: Occupant): { icon: number; flags: number } {
  const { icon, flags } = appearance.read(status.native);
  const away = status.availability === 'online' ? 0 : AWAY;
  return { icon, flags: flags | away | (may(user, 'kick') ? ADMIN : 0) };
}

export async function changeProfile(client: Client, request: Transaction, state: InLobby): Promise<void> {
  const { codec } = client.hotline;
  const { session } = state.lobby;
  const status = statusIn(codec, request, session.status ?? ONLINE);
  if (!isDeepStrictEqual(status, session.status)) await session.setStatus(status);

  // Clients repeat the nick that they asked for with every change of icon, which must not count as a rename.
  const [previous, nick] = [state.nick, nickIn(codec, request)];
  if (nick === undefined || nick === previous) return;
  const isNew = nick !== codec.spell(session.user.name);
  const asGuest = isGuest(session.user);
  const mayRename = asGuest && may(session.user, 'useAnyName');
  if (isNew && mayRename) await session.rename(nick, { numberIfTaken: true });
  state.nick = nick;
  if (!isNew || mayRename || previous === undefined) return;
  throw new Refusal('forbidden', asGuest ? 'You may not choose your name' : 'An account keeps its name');
}
