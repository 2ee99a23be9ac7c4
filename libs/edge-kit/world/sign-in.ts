import { accounts, nameKey, ONLINE, Refusal, type Status, type User } from '@partyline/model';
import type { Link } from './link.ts';
import { Session } from './session.ts';
import type { World } from './world.ts';

export type Identity =
  /** From `authenticate`. */
  | { account: User }
  | {
      guest: string;
      /** For protocols that allow duplicate names: the later one becomes `name2`. */
      numberIfTaken?: boolean;
      /** False on protocols that have no direct messages. */
      reachable?: boolean;
    };

export interface SessionOptions {
  /** Null signs in without showing as online. */
  status?: Status | null;
  resource?: string;
  /** Whether only approved subscribers may see the session. */
  needsApproval?: boolean;
  /** A further connection of a user who has signed in. It is not counted or listed, and must end with the main one. */
  auxiliary?: boolean;
}

export async function signIn(
  world: World,
  protocol: string,
  link: Link,
  identity: Identity,
  { status = ONLINE, resource, needsApproval = false, auxiliary = false }: SessionOptions,
): Promise<Session> {
  const { address } = link;
  const leaseId = world.lease.id;
  let user: User;
  if ('account' in identity) {
    user = identity.account;
  } else {
    const { guest: name, numberIfTaken = false, reachable = true } = identity;
    // Someone who reconnects at once should not find their own name taken.
    await world.releases.get(nameKey(name));
    user = await world.lanes.guests.send('claim', { leaseId, name, address, reachable, numberIfTaken });
  }

  const session = new Session(world, link, protocol, leaseId, user, status, auxiliary);
  try {
    const info = { id: session.id, leaseId, user, protocol, address, status, needsApproval, auxiliary };
    await world.lanes.sessions.send('open', { ...info, resource: resource ?? null });
    // A ban from now on finds the session; this finds one that came since the name was checked.
    session.user = await world.bus.request(accounts.admit, { userId: user.id, address });
    session.checkOpen();
    if (link.closed || leaseId !== world.lease.id) throw new Refusal('unavailable', 'Signing in was interrupted');
  } catch (error) {
    void session.close();
    throw error;
  }
  link.attach(session);
  return session;
}
