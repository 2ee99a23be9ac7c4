// The user's own profile, away message and idle time, and reading those of others.

import { ByteReader } from '@partyline/edge-kit';
import { Refusal, type Status } from '@partyline/model';
import { answer, type Client, type Handler, type Handlers, type Member } from '../client.ts';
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
import { describe, findPerson, foremost } from './buddies.ts';

const STATUS_TAG = 0x06;
const INVISIBLE = 0x0100;
/** An empty directory entry, and "done" to a change of it. */
const NO_DIRECTORY = Buffer.of(0, 1, 0, 0);

function statusFor(profile: Profile): Status {
  const present = profile.away === undefined && profile.idleSince === undefined;
  const text = profile.away && htmlToText(profile.away);
  return { availability: present ? 'online' : 'away', text, native: profiles.write(profile) };
}

export async function publishProfile(member: Member, changes: Profile = {}): Promise<void> {
  const profile = { ...member.profile, ...changes };
  if (member.ready) await member.session.setStatus(member.invisible ? null : statusFor(profile));
  member.profile = profile;
}

function encodeOwnInfo({ session, signedOnAt, profile }: Member): Buffer {
  return encodeUserInfo({ name: session.user.name, signedOnAt, away: profile.away !== undefined });
}

async function setInfo(client: Client, { body }: Snac, member: Member): Promise<void> {
  const { profile } = member;
  const change = parseInfoChange(body, client.oscar.encoding);
  const { about = profile.about, away = profile.away, capabilities = profile.capabilities } = change;
  if ([about, away].some((html = '') => html.length > MAX_PROFILE_LENGTH)) {
    throw new Refusal('too-large', `A profile or away message can have ${MAX_PROFILE_LENGTH} characters`);
  }
  await publishProfile(member, {
    about: about || undefined,
    away: away || undefined,
    capabilities: capabilities?.slice(0, MAX_CAPABILITIES),
  });
  if (member.profile.away !== profile.away) client.send(Type.ownInfo, encodeOwnInfo(member));
}

function setIdle(_client: Client, { body }: Snac, member: Member): Promise<void> {
  const seconds = new ByteReader(body).u32();
  return publishProfile(member, { idleSince: seconds > 0 ? Date.now() - seconds * 1000 : undefined });
}

async function setVisibility(_client: Client, { body }: Snac, member: Member): Promise<void> {
  const flags = numberIn(readTlvs(body), STATUS_TAG);
  if (flags === undefined) return;
  member.invisible = (flags & INVISIBLE) > 0;
  await publishProfile(member);
}

function shown(text: string | undefined, html: string | undefined): EncodedText | undefined {
  return text || html ? encodeParts(text ?? '', html, 2 * MAX_PROFILE_LENGTH)[0] : undefined;
}

/** The status text of another protocol shows as the away message while its user is away, and else as the profile. */
function answerInfo(parse: (body: Buffer) => InfoRequest): Handler<Member> {
  return async (client, request, member) => {
    const wanted = parse(request.body);
    const { user, visible } = await findPerson(client, member, wanted.name);
    const status = foremost(visible)?.status;
    if (!status) throw new Refusal('not-found', `${user.name} is not signed on`);
    const person = describe(user.name, visible);
    const profile = profiles.read(status.native);
    const about = wanted.about ? shown(person.away ? undefined : status.text, profile?.about) : undefined;
    const away = wanted.away && person.away ? shown(status.text, profile?.away) : undefined;
    client.reply(request, Type.infoReply, encodeInfo(person, about, away));
  };
}

export const profileHandlers: Handlers<Member> = {
  [Type.locateRightsRequest]: answer(Type.locateRights, LOCATE_RIGHTS),
  [Type.setInfo]: setInfo,
  [Type.setIdle]: setIdle,
  [Type.setStatus]: setVisibility,
  [Type.ownInfoRequest]: (client, request, member) => client.reply(request, Type.ownInfo, encodeOwnInfo(member)),
  [Type.infoRequest]: answerInfo(parseInfoRequest),
  [Type.wideInfoRequest]: answerInfo(parseWideInfoRequest),
  // COMPAT: AIM sends its directory entry and keywords at sign-on, and shows an error if they are refused.
  [Type.directoryRequest]: answer(Type.directoryReply, NO_DIRECTORY),
  [Type.setDirectory]: answer(Type.setDirectoryReply, NO_DIRECTORY.subarray(0, 2)),
  [Type.setKeywords]: answer(Type.setKeywordsReply, NO_DIRECTORY.subarray(0, 2)),
};
