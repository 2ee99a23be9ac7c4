import { accounts, nameKey, ONLINE, type ProvenUser, Refusal, type Status, type User } from '@partyline/model';
import { addressGroup } from '@partyline/runtime';
import { limitPerAddress, tooManyFromAddress } from '../net/per-address.ts';
import type { Link } from './link.ts';
import { Session } from './session.ts';
import type { World } from './world.ts';

export type Identity =
  /** From `authenticate`. */
  | { account: ProvenUser }
  | {
      guest: string;
      /** For protocols that allow duplicate names: the later one becomes `name2`. */
      numberIfTaken?: boolean;
      /** False on protocols that have no direct messages. */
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

/** A session can outlast its connection, and one connection can sign in over and over, so both are counted apart. */
function checkLimits(
  { runtime: { settings }, sessionsFrom, guestLogins }: World,
  address: string,
  identity: Identity,
): void {
  const most = 2 * limitPerAddress(settings);
  if (sessionsFrom.of(address) >= most) throw tooManyFromAddress(most, 'sessions');
  if (settings.rateLimits && 'guest' in identity && !guestLogins.of(addressGroup(address)).take()) {
    throw tooManyFromAddress(settings.limits.guestLoginsPerMinute, 'guests a minute');
  }
}

async function claimName(world: World, leaseId: string, address: string, identity: GuestIdentity): Promise<User> {
  const { guest: name, numberIfTaken = false, reachable = true } = identity;
  const { guests } = world.lanes;
  // Someone who reconnects at once should not find their own name taken.
  const released = world.releases.get(nameKey(name)) ?? Promise.resolve();
  const claim = released.then(() => guests.send('claim', { leaseId, name, address, reachable, numberIfTaken }));
  return guests.unlessStalled(claim).catch((error) => {
    // The claim cannot be called back. If it goes through after the outage, nobody is there to use the name.
    claim.then(({ id }) => guests.send('release', { userId: id })).catch(() => {});
    throw error;
  });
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
    // A ban or a new password from now on finds the session. This finds one that came since the login was checked.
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
