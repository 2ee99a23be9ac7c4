// The first connection, which checks a password and hands out the cookie for the second.

import { randomBytes } from 'node:crypto';
import { malformed, sized16 } from '@partyline/edge-kit';
import { contactKey, hasAccount, type Proof, Refusal } from '@partyline/model';
import { hostAndPort } from '@partyline/runtime';
import type { Client, Handlers, LoggingIn } from '../client.ts';
import type { Snac } from '../codec/flap.ts';
import { LoginTag, loginName, unroast } from '../codec/login.ts';
import { screenName, withoutSpaces } from '../codec/names.ts';
import { Type } from '../codec/numbers.ts';
import { EMPTY, encodeTlvs, type Field, readTlvs, type Tlvs } from '../codec/tlv.ts';
import type { Grant } from '../login-cookies.ts';

/** Returns the fields that tell a client where to connect next, and which cookie to present there. */
export function referral({ oscar, connection }: Client, grant: Grant): Field[] {
  const { edge, cookies } = oscar;
  const port = edge.settings.publicPort ?? connection.addresses.localPort;
  return [
    [LoginTag.address, hostAndPort(edge.publicHost(connection.addresses), port)],
    [LoginTag.cookie, cookies.issue(grant)],
  ];
}

/** Returns the account name for a typed screen name. Clients ignore spaces, but an account's name may have them. */
async function accountName({ oscar }: Client, typed: string): Promise<string> {
  const exact = typed.includes(' ') ? await oscar.edge.findUser({ name: typed }) : undefined;
  return exact && hasAccount(exact) ? typed : withoutSpaces(typed);
}

/** Checks a proof of the password, and returns the reply that sends the client on to its main connection. */
async function authenticate(client: Client, typed: string, proof: Proof): Promise<Buffer> {
  const { user } = await client.oscar.edge.authenticate(client.connection, await accountName(client, typed), proof);
  return encodeTlvs([[LoginTag.name, screenName(user.name)], ...referral(client, { to: 'session', user })]);
}

/** Logs in AIM before 3.5, which puts the password in its hello frame and reads the answer from the goodbye frame. */
export async function logInWithPassword(client: Client, tlvs: Tlvs): Promise<void> {
  const { edge, encoding } = client.oscar;
  if (!edge.settings.oldLogins) throw new Refusal('unsupported', 'This login is switched off');
  const password = encoding.decode(unroast(tlvs.get(LoginTag.roastedPassword) ?? EMPTY));
  client.closeWithGoodbye(await authenticate(client, loginName(tlvs), { scheme: 'password', password }));
}

/**
 * Sends the challenge for an MD5 login.
 *
 * COMPAT: AIM 3.5 to 4.7 hash the challenge with the password itself, which is not stored. So a client that shows no
 * sign of being newer gets the one challenge for which the accounts service has kept the answer.
 */
async function challenge(client: Client, request: Snac, state: LoggingIn): Promise<void> {
  const tlvs = readTlvs(request.body);
  state.name = loginName(tlvs);
  const recent = tlvs.has(LoginTag.securId) || tlvs.has(LoginTag.strongLogin);
  const fixed = !recent && client.oscar.edge.settings.oldLogins;
  state.challenge = fixed
    ? contactKey({ name: await accountName(client, state.name) })
    : randomBytes(16).toString('hex');
  client.reply(request, Type.challenge, sized16(state.challenge));
}

async function logInWithDigest(client: Client, request: Snac, state: LoggingIn): Promise<void> {
  const tlvs = readTlvs(request.body);
  const { challenge: key } = state;
  const digest = tlvs.get(LoginTag.digest)?.toString('base64');
  if (!key || !digest) throw malformed('A login must answer a challenge');
  state.challenge = undefined;
  client.reply(
    request,
    Type.loginReply,
    await authenticate(client, loginName(tlvs), { scheme: 'oscar-md5', key, digest }),
  );
  client.closeWithGoodbye(EMPTY);
}

export const loginHandlers: Handlers = {
  [Type.challengeRequest]: { stage: 'login', handle: challenge },
  [Type.login]: { stage: 'login', handle: logInWithDigest },
};
