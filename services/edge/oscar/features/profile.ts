// The user's own profile, away message and idle time, and reading those of others.

import { ByteReader } from '@partyline/edge-kit';
import { Refusal, type Status } from '@partyline/model';
import { answer, type Client, type Handle, type Handlers, type SignedOn } from '../client.ts';
import type { Snac } from '../codec/flap.ts';
import { htmlToText } from '../codec/html.ts';
import { Type } from '../codec/numbers.ts';
import {
  encodeInfo,
  type InfoRequest,
  parseInfoChange,
  parseInfoRequest,
  parseWideInfoRequest,
} from '../codec/profile.ts';
import { LOCATE_RIGHTS, MAX_CAPABILITIES, MAX_PROFILE_LENGTH } from '../codec/rights.ts';
import { type EncodedText, encodeParts } from '../codec/text.ts';
import { numberIn, readTlvs } from '../codec/tlv.ts';
import { encodeUserInfo } from '../codec/user-info.ts';
import { type Profile, profiles } from '../native.ts';
import { describe, findPerson, primarySession } from './buddies.ts';

const STATUS_TAG = 0x06;
const INVISIBLE = 0x0100;
/** The reply that holds empty personal details (AIM's "directory info"). Its first two bytes alone mean success. */
const NO_PERSONAL_DETAILS = Buffer.of(0, 1, 0, 0);

function statusFor(profile: Profile): Status {
  const present = profile.away === undefined && profile.idleSince === undefined;
  const text = profile.away && htmlToText(profile.away);
  return { availability: present ? 'online' : 'away', text, native: profiles.write(profile) };
}

/** Applies changes to the profile and, once the client is ready, publishes the resulting status. */
export async function publishProfile(signedOn: SignedOn, changes: Profile = {}): Promise<void> {
  const profile = { ...signedOn.profile, ...changes };
  if (signedOn.ready) await signedOn.session.setStatus(signedOn.invisible ? null : statusFor(profile));
  signedOn.profile = profile;
}

function encodeOwnInfo({ session, signedOnAt, profile }: SignedOn): Buffer {
  return encodeUserInfo({ name: session.user.name, signedOnAt, away: profile.away !== undefined });
}

async function setInfo(client: Client, { body }: Snac, signedOn: SignedOn): Promise<void> {
  const { profile } = signedOn;
  const change = parseInfoChange(body, client.oscar.encoding);
  const { about = profile.about, away = profile.away, capabilities = profile.capabilities } = change;
  if ([about, away].some((html = '') => html.length > MAX_PROFILE_LENGTH)) {
    throw new Refusal('too-large', `A profile or away message can have ${MAX_PROFILE_LENGTH} characters`);
  }
  await publishProfile(signedOn, {
    about: about || undefined,
    away: away || undefined,
    capabilities: capabilities?.slice(0, MAX_CAPABILITIES),
  });
  if (signedOn.profile.away !== profile.away) client.send(Type.ownInfo, encodeOwnInfo(signedOn));
}

function setIdle(_client: Client, { body }: Snac, signedOn: SignedOn): Promise<void> {
  const seconds = new ByteReader(body).u32();
  return publishProfile(signedOn, { idleSince: seconds > 0 ? Date.now() - seconds * 1000 : undefined });
}

async function setVisibility(_client: Client, { body }: Snac, signedOn: SignedOn): Promise<void> {
  const flags = numberIn(readTlvs(body), STATUS_TAG);
  if (flags === undefined) return;
  signedOn.invisible = (flags & INVISIBLE) > 0;
  await publishProfile(signedOn);
}

function encodeProfileText(text: string | undefined, html: string | undefined): EncodedText | undefined {
  return text || html ? encodeParts(text ?? '', html, 2 * MAX_PROFILE_LENGTH)[0] : undefined;
}

/**
 * Returns a handler for requests for someone's profile or away message. For a user of another protocol, the status text
 * is the away message while they are away, and the profile otherwise.
 */
function answerInfo(parse: (body: Buffer) => InfoRequest): Handle<SignedOn> {
  return async (client, request, signedOn) => {
    const wanted = parse(request.body);
    const { user, visible } = await findPerson(client, signedOn, wanted.name);
    const status = primarySession(visible)?.status;
    if (!status) throw new Refusal('not-found', `${user.name} is not signed on`);
    const person = describe(user.name, visible);
    const profile = profiles.read(status.native);
    const about = wanted.about ? encodeProfileText(person.away ? undefined : status.text, profile?.about) : undefined;
    const away = wanted.away && person.away ? encodeProfileText(status.text, profile?.away) : undefined;
    client.reply(request, Type.infoReply, encodeInfo(person, about, away));
  };
}

export const profileHandlers: Handlers = {
  [Type.locateRightsRequest]: { stage: 'session', handle: answer(Type.locateRights, LOCATE_RIGHTS) },
  [Type.setInfo]: { stage: 'session', handle: setInfo },
  [Type.setIdle]: { stage: 'session', handle: setIdle },
  [Type.setStatus]: { stage: 'session', handle: setVisibility },
  [Type.ownInfoRequest]: {
    stage: 'session',
    handle: (client, request, signedOn) => client.reply(request, Type.ownInfo, encodeOwnInfo(signedOn)),
  },
  [Type.infoRequest]: { stage: 'session', handle: answerInfo(parseInfoRequest) },
  [Type.wideInfoRequest]: { stage: 'session', handle: answerInfo(parseWideInfoRequest) },
  // COMPAT: AIM sends the user's personal details and keywords at sign-on, and shows an error if they are refused.
  [Type.directoryRequest]: { stage: 'session', handle: answer(Type.directoryReply, NO_PERSONAL_DETAILS) },
  [Type.setDirectory]: { stage: 'session', handle: answer(Type.setDirectoryReply, NO_PERSONAL_DETAILS.subarray(0, 2)) },
  [Type.setKeywords]: { stage: 'session', handle: answer(Type.setKeywordsReply, NO_PERSONAL_DETAILS.subarray(0, 2)) },
};
