// How other people appear to an OSCAR user, including their arrivals and departures.

import { ignoring, type KnownUser, presence, Refusal, roster, type SessionInfo } from '@partyline/model';
import type { Client, SignedOn } from '../client.ts';
import { withoutSpaces } from '../codec/names.ts';
import { Capability, Type } from '../codec/numbers.ts';
import { encodeDeparture, encodeUserInfo, type UserInfo } from '../codec/user-info.ts';
import { profiles } from '../native.ts';

const MINUTE_MS = 60_000;
const MAX_SHOWN_AT_ONCE = 100;
/**
 * The capabilities shown for users of other protocols, on whose behalf the server takes files and invitations. Clients
 * offer neither to someone who lacks the capability.
 */
const GATEWAY_CAPABILITIES = [Capability.sendFile, Capability.chat];

export interface Person {
  user: KnownUser;
  /** All of the person's sessions, including those that the asking user may not see. */
  sessions: SessionInfo[];
  visible: SessionInfo[];
}

/**
 * Returns the session that stands for a person, since OSCAR shows each person once. An available session ranks first,
 * and among equals an OSCAR one.
 */
export function primarySession(sessions: SessionInfo[]): SessionInfo | undefined {
  const rank = ({ status }: SessionInfo): number =>
    2 * Number(status?.availability === 'online') + Number(profiles.read(status?.native) !== undefined);
  return sessions.toSorted((one, other) => rank(other) - rank(one))[0];
}

export function describe(name: string, sessions: SessionInfo[]): UserInfo {
  const session = primarySession(sessions);
  if (!session?.status) return { name };
  const signedOnAt = session.openedAt;
  const profile = profiles.read(session.status.native);
  if (!profile) {
    return { name, signedOnAt, away: session.status.availability !== 'online', capabilities: GATEWAY_CAPABILITIES };
  }
  const { away, idleSince, capabilities } = profile;
  const idleMinutes = idleSince && Math.max(0, Math.floor((Date.now() - idleSince) / MINUTE_MS));
  return { name, signedOnAt, away: away !== undefined, idleMinutes, capabilities };
}

/** Describes a person as the sender of a message, which leaves out the capabilities. */
export function describeBriefly({ contacts }: SignedOn, name: string): UserInfo {
  return { ...describe(name, contacts.sessionsOf(name)), capabilities: undefined };
}

/** Looks up a person by screen name. Someone who blocks the user is refused just like someone who does not exist. */
export async function findPerson({ oscar }: Client, { session, contacts }: SignedOn, name: string): Promise<Person> {
  const { edge } = oscar;
  const user = await edge.findUser({ name: withoutSpaces(name) });
  const [barrier] = user ? await edge.bus.request(roster.barriers, [{ from: session.user, to: user }]) : [];
  if (!user || barrier) throw new Refusal('not-found', `${name} cannot be reached`);
  const { items: sessions } = await edge.bus.request(presence.list, { userIds: [user.id] });
  const approved = new Set(contacts.sessionsOf(user.name).map(({ id }) => id));
  const visible = sessions.filter(({ id, status, needsApproval }) => status && (!needsApproval || approved.has(id)));
  return { user, sessions, visible };
}

function show(client: Client, name: string, sessions: SessionInfo[]): void {
  if (sessions.length === 0) client.send(Type.departed, encodeDeparture(name));
  else client.send(Type.arrived, encodeUserInfo(describe(name, sessions)));
}

export function watchBuddies(client: Client, { contacts, session }: SignedOn): Promise<void> {
  return contacts.watch(({ session: { user } }) => {
    const unlistedSelf = user.id === session.user.id && !contacts.get({ name: user.name })?.listed;
    if (!unlistedSelf) show(client, user.name, contacts.sessionsOf(user.name));
  });
}

/** Tells the client which of these people are online now, without watching them for changes. */
export async function showOnce(client: Client, signedOn: SignedOn, names: string[]): Promise<void> {
  for (const name of names.slice(0, MAX_SHOWN_AT_ONCE)) {
    const person = await findPerson(client, signedOn, name).catch(ignoring('not-found'));
    if (person?.visible.length) show(client, person.user.name, person.visible);
  }
}
