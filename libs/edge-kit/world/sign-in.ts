import { accounts, ONLINE, type ProvenUser, Refusal, type Status, type User } from '@partyline/model';
import { addressGroup } from '@partyline/runtime';
import { limitPerAddress, tooManyFromAddress } from '../net/per-address.ts';
import type { Link } from './link.ts';
import { Session } from './session.ts';
import type { World } from './world.ts';

export type Identity =
  /** The account comes from `edge.authenticate`. */
  | { account: ProvenUser }
  | {
      guest: string;
      /** A protocol that allows duplicate names sets this. The second `name` then becomes `name2`. */
      numberIfTaken?: boolean;
      /** A protocol that has no direct messages sets this to false. */
      reachable?: boolean;
    };

type GuestIdentity = Extract<Identity, { guest: string }>;

export interface SessionOptions {
  /** Null signs in without showing as online. */
  status?: Status | null;
  resource?: string;
  /** Whether only approved subscribers may see the session. */
  needsApproval?: boolean;
  /** A further connection of a user who has signed in. It is not counted or listed, and must end with the main one. */
  auxiliary?: boolean;
}

/**
 * Limits sessions and guest logins per address. The limit on connections covers neither: a session can outlast its
 * connection, and one connection can sign in over and over.
 */
function checkLimits(
  { runtime: { settings }, sessions, guestLogins }: World,
  address: string,
  identity: Identity,
): void {
  const most = 2 * limitPerAddress(settings);
  if (sessions.countFrom(address) >= most) throw tooManyFromAddress(most, 'sessions');
  if (settings.rateLimits && 'guest' in identity && !guestLogins.of(addressGroup(address)).take()) {
    throw tooManyFromAddress(settings.limits.guestLoginsPerMinute, 'guests a minute');
  }
}

function claimName(world: World, leaseId: string, address: string, identity: GuestIdentity): Promise<User> {
  const { guest: name, numberIfTaken = false, reachable = true } = identity;
  return world.guestNames.claim({ leaseId, name, address, reachable, numberIfTaken });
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
  checkLimits(world, address, identity);
  const { standing, ...user }: ProvenUser =
    'account' in identity ? identity.account : await claimName(world, leaseId, address, identity);

  const session = new Session(world, link, protocol, leaseId, user, status, auxiliary);
  try {
    const info = { id: session.id, leaseId, user, protocol, address, status, needsApproval, auxiliary };
    const { sessions } = world.lanes;
    await sessions.unlessStalled(sessions.send('open', { ...info, resource: resource ?? null }));
    // From now on, a ban or a new password finds this session and ends it. One that came between the check of the
    // password and now has missed it, and is caught here.
    session.user = await world.bus.request(accounts.admit, { userId: user.id, address, standing });
    session.checkOpen();
    if (link.closed || leaseId !== world.lease.id) throw new Refusal('unavailable', 'Signing in was interrupted');
  } catch (error) {
    void session.close();
    throw error;
  }
  link.attach(session);
  return session;
}
