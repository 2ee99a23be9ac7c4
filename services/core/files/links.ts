// Serves signed links, which need no rows in the database.
//
// A download token holds an id, an expiry time and a signature, and is short enough for a chat line. An upload token
// holds the whole upload request, sealed with the server's secret.

import { timingSafeEqual } from 'node:crypto';
import { AS_SERVER, type Content, links, Refusal, type SignedLink, type UploadRequest } from '@partyline/model';
import type { FilesContext } from './context.ts';
import { openFile } from './queries.ts';
import { MIB } from './settings.ts';
import { checkUpload, nameOf } from './upload-rules.ts';

const DAY_SECONDS = 86_400;
const ID_BYTES = 16;
const TIME_BYTES = 5;
const SIGNATURE_BYTES = 15;
const UPLOAD_MARK = 'upload link ';

function invalidLink(): Refusal {
  return new Refusal('not-found', 'That link is wrong or has expired');
}

export function serveLinks(context: FilesContext): void {
  const { core, sql, settings } = context;

  const signature = (claim: Buffer): Buffer =>
    core.sealer.digest(`download link ${claim.toString('hex')}`).subarray(0, SIGNATURE_BYTES);

  const sign = (id: string, name: string, seconds: number): SignedLink => {
    const until = Math.ceil(Date.now() / 1000 + seconds);
    const claim = Buffer.alloc(ID_BYTES + TIME_BYTES);
    claim.write(id.replaceAll('-', ''), 'hex');
    claim.writeUIntBE(until, ID_BYTES, TIME_BYTES);
    return { token: Buffer.concat([claim, signature(claim)]).toString('base64url'), name, expiresAt: until * 1000 };
  };

  const signedId = (token: string): string => {
    const bytes = Buffer.from(token, 'base64url');
    if (bytes.length !== ID_BYTES + TIME_BYTES + SIGNATURE_BYTES) throw invalidLink();
    const claim = bytes.subarray(0, -SIGNATURE_BYTES);
    if (!timingSafeEqual(signature(claim), bytes.subarray(-SIGNATURE_BYTES))) throw invalidLink();
    if (claim.readUIntBE(ID_BYTES, TIME_BYTES) * 1000 < Date.now()) throw invalidLink();
    return claim.toString('hex', 0, ID_BYTES).replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');
  };

  core.serve(links.limits, async () => ({ attachmentBytes: Math.floor(settings.attachmentMib * MIB) }));

  core.serve(links.toFile, async ({ actor, ref, seconds = DAY_SECONDS }) => {
    const { entry } = await openFile(context, actor, ref);
    return sign(entry.id, entry.name, seconds);
  });

  core.serve(links.toAttachment, async ({ id, name }) => sign(id, name, settings.attachmentDays * DAY_SECONDS));

  core.serve(links.openDownload, async ({ token }) => {
    const id = signedId(token);
    const [attachment] = await sql<Content & { name: string }>`
      select name, sha256, size, pieces from file_attachments join file_blobs on sha256 = data_hash
      where id = ${id} and expires_at > now()`;
    if (attachment) {
      const { name, ...data } = attachment;
      return { name, data };
    }
    const { entry, data } = await openFile(context, AS_SERVER, { id });
    return { name: entry.name, data };
  });

  core.serve(links.toUpload, async ({ seconds = DAY_SECONDS, ...request }) => {
    await checkUpload(context, request);
    const expiresAt = Date.now() + seconds * 1000;
    const sealed = core.sealer.seal(UPLOAD_MARK + JSON.stringify({ request, expiresAt, issuedAt: Date.now() }));
    return { token: Buffer.from(sealed, 'base64').toString('base64url'), name: nameOf(request.target), expiresAt };
  });

  core.serve(links.openUpload, async ({ token }) => {
    const text = core.sealer.unseal(token);
    if (!text?.startsWith(UPLOAD_MARK)) throw invalidLink();
    const link: { request: UploadRequest; expiresAt: number; issuedAt?: number } = JSON.parse(
      text.slice(UPLOAD_MARK.length),
    );
    if (link.expiresAt < Date.now()) throw invalidLink();
    await context.checkStanding(link.request.actor, link.issuedAt ?? 0);
    return link.request;
  });
}
