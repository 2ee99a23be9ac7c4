// File transfers between OSCAR and the other protocols, on which a file travels as a link.

import { randomBytes, randomUUID } from 'node:crypto';
import type { Upload } from '@partyline/file-kit';
import { idFor, isRefusal, type KnownUser, type Message, Refusal, type User } from '@partyline/model';
import type { Client, SignedOn } from '../client.ts';
import { COOKIE_BYTES } from '../codec/messages.ts';
import { Capability } from '../codec/numbers.ts';
import type { OftHeader } from '../codec/oft.ts';
import { fileFields, type Rendezvous } from '../codec/rendezvous.ts';
import { type IncomingFile, type OutgoingFile, receiveFiles, sendFile } from './oft.ts';
import { Transfer } from './transfer.ts';

const MAX_FILE_BYTES = 0xffff_ffff;
const ONLY_A_LINK = /^https?:\/\/\S+$/;

/** Returns an id that is the same for every attempt to send one file to one person, so that a retry can resume. */
function attachmentIdFor(from: User, to: User, { name, size, checksum }: OftHeader): string {
  return idFor(JSON.stringify([from.id, to.id, name, size, checksum]));
}

async function openAttachment(
  client: Client,
  { session }: SignedOn,
  to: User,
  prompt: OftHeader,
): Promise<IncomingFile> {
  const { library, edge } = client.oscar;
  const name = prompt.name.split(/[\x01/\\]/).at(-1) ?? '';
  const actor = { user: session.user };
  let attachmentId = attachmentIdFor(session.user, to, prompt);
  const begin = (): Promise<Upload> =>
    library.beginUpload({ actor, target: { attachmentId, name }, size: prompt.size, resume: true });
  const upload = await begin().catch((error) => {
    // A conflict means that a file with this id has arrived whole before. A 16-bit checksum does not prove that this is
    // the same file, so it is stored anew.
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

/** Receives the files that the client proposes on behalf of `to`, and sends `to` a link to each. */
export function receiveOnBehalf(client: Client, signedOn: SignedOn, to: KnownUser, proposal: Rendezvous): void {
  if (!to.reachable) throw new Refusal('unreachable', `${to.name} uses a protocol that has no direct messages`);
  const transfer = new Transfer(client, signedOn, to, proposal.cookie);
  transfer.receive(proposal);
  transfer.start((peerStream) =>
    receiveFiles(peerStream, transfer.cookie, (prompt) => openAttachment(client, signedOn, to, prompt)),
  );
}

/** If a message is only a link to a file on this server, also offers that file as a transfer. */
export function offerLinkedFile(client: Client, signedOn: SignedOn, { from, text }: Message): void {
  if (!ONLY_A_LINK.test(text) || !signedOn.profile.capabilities?.includes(Capability.sendFile)) return;
  const { library, edge } = client.oscar;
  const offer = async (): Promise<void> => {
    const linked = await library.links.follow(text);
    if (!linked || linked.data.size > MAX_FILE_BYTES || client.connection.closed) return;
    const { name, data } = linked;
    const file: OutgoingFile = { name, size: data.size, read: (start, end) => library.read(data, start, end) };
    const transfer = new Transfer(client, signedOn, from, randomBytes(COOKIE_BYTES));
    transfer.start((peerStream) => sendFile(peerStream, transfer.cookie, file), fileFields(name, data.size));
  };
  offer().catch((error) => edge.runtime.report(error, 'offering a file'));
}
