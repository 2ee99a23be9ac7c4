// Files between OSCAR and the other protocols, on which a file travels as a link.

import { randomBytes, randomUUID } from 'node:crypto';
import type { Upload } from '@partyline/file-kit';
import { idFor, isRefusal, type KnownUser, type Message, Refusal, type User } from '@partyline/model';
import type { Client, Member } from '../client.ts';
import { COOKIE_BYTES } from '../codec/messages.ts';
import { Capability } from '../codec/numbers.ts';
import type { OftHeader } from '../codec/oft.ts';
import { fileFields, type Rendezvous } from '../codec/rendezvous.ts';
import { type IncomingFile, type OutgoingFile, receiveFiles, sendFile } from './oft.ts';
import { Transfer } from './transfer.ts';

const MAX_FILE_BYTES = 0xffff_ffff;
const ONLY_A_LINK = /^https?:\/\/\S+$/;

/** The same for every attempt to send one file to one person, so that a later one finds what has arrived. */
function attachmentIdFor(from: User, to: User, { name, size, checksum }: OftHeader): string {
  return idFor(JSON.stringify([from.id, to.id, name, size, checksum]));
}

async function openAttachment(client: Client, { session }: Member, to: User, prompt: OftHeader): Promise<IncomingFile> {
  const { library, edge } = client.oscar;
  const name = prompt.name.split(/[\x01/\\]/).at(-1) ?? '';
  const actor = { user: session.user };
  let attachmentId = attachmentIdFor(session.user, to, prompt);
  const begin = (): Promise<Upload> =>
    library.beginUpload({ actor, target: { attachmentId, name }, size: prompt.size, resume: true });
  const upload = await begin().catch((error) => {
    // Sent whole before. A checksum of 16 bits does not prove that it is the same file.
    if (!isRefusal(error, 'conflict')) throw error;
    attachmentId = randomUUID();
    return begin();
  });
  const { url } = await library.links.toAttachment(attachmentId, name, edge.publicHost(client.connection.addresses));
  return {
    earlier: upload.readReceived('data'),
    write: (rest, length) => upload.write('data', rest, length),
    discard: () => upload.cancel(),
    async keep() {
      await upload.finish();
      await session.tell({ id: to.id }, url);
    },
  };
}

/** Takes the files that the client proposes, and sends `to` a link to each. */
export function receiveForOther(client: Client, member: Member, to: KnownUser, proposal: Rendezvous): void {
  if (!to.reachable) throw new Refusal('unreachable', `${to.name} uses a protocol that has no direct messages`);
  const transfer = new Transfer(client, member, to, proposal.cookie);
  transfer.hear(proposal);
  transfer.start((channel) =>
    receiveFiles(channel, transfer.cookie, (prompt) => openAttachment(client, member, to, prompt)),
  );
}

/** Where a message is a link to a file on this server, offers that file too. The link serves if this fails. */
export function offerLinkedFile(client: Client, member: Member, { from, text }: Message): void {
  if (!ONLY_A_LINK.test(text) || !member.profile.capabilities?.includes(Capability.sendFile)) return;
  const { library, edge } = client.oscar;
  const offer = async (): Promise<void> => {
    const linked = await library.links.follow(text);
    if (!linked || linked.data.size > MAX_FILE_BYTES || client.connection.closed) return;
    const { name, data } = linked;
    const file: OutgoingFile = { name, size: data.size, read: (start, end) => library.read(data, start, end) };
    const transfer = new Transfer(client, member, from, randomBytes(COOKIE_BYTES));
    transfer.start((channel) => sendFile(channel, transfer.cookie, file), fileFields(name, data.size));
  };
  offer().catch((error) => edge.runtime.report(error, 'offering a file'));
}
