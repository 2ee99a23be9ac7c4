import type { Bus } from '@partyline/bus';
import {
  type FileActor,
  type FileRef,
  ignoring,
  isRefusal,
  links,
  type NamedContent,
  Refusal,
  type SignedLink,
  type UploadRequest,
} from '@partyline/model';

export type LinkKind = 'files' | 'uploads';

interface WebLink {
  url: string;
  expiresAt: number;
}

interface LinkOptions {
  /** The host at which the link's user reaches this server, as `Edge.publicHost` gives it. */
  host?: string;
  seconds?: number;
}

/** Parses `/files/TOKEN/name` or `/uploads/TOKEN/name`. The name is only for people to read, and is ignored. */
export function parseLinkPath(path: string): { kind: LinkKind; token: string } | undefined {
  const [, kind, token] = /\/(files|uploads)\/([\w-]+)\/[^/]*$/.exec(path.split('?')[0] ?? '') ?? [];
  return token ? { kind: kind as LinkKind, token } : undefined;
}

/** Makes the signed URLs that the `http` edge serves. Whoever holds one may use it until it expires. */
export class WebLinks {
  constructor(private readonly bus: Bus) {}

  async toFile(actor: FileActor, ref: FileRef, { host, seconds }: LinkOptions = {}): Promise<WebLink> {
    return this.#web('files', await this.bus.request(links.toFile, { actor, ref, seconds }), host);
  }

  async toAttachment(id: string, name: string, host?: string): Promise<WebLink> {
    return this.#web('files', await this.bus.request(links.toAttachment, { id, name }), host);
  }

  async toUpload(request: UploadRequest, { host, seconds }: LinkOptions = {}): Promise<WebLink> {
    return this.#web('uploads', await this.bus.request(links.toUpload, { ...request, seconds }), host);
  }

  /** Returns the file behind a URL, if that is a working download link of this server's. Nothing is fetched. */
  async follow(url: string): Promise<NamedContent | undefined> {
    const link = parseLinkPath(url);
    if (link?.kind !== 'files') return undefined;
    return this.bus.request(links.openDownload, { token: link.token }).catch(ignoring('not-found'));
  }

  async #web(kind: LinkKind, { token, name, expiresAt }: SignedLink, host: string | undefined): Promise<WebLink> {
    const base = await this.bus.request(links.base, { host }, { patienceMs: 1000 }).catch((error) => {
      throw isRefusal(error, 'unavailable') ? new Refusal('unavailable', 'Links need the http edge to run') : error;
    });
    return { url: `${base}/${kind}/${token}/${encodeName(name)}`, expiresAt };
  }
}

/** Percent-encodes a file name, including the marks at which chat clients end a link or which RFC 8187 forbids. */
export function encodeName(name: string): string {
  return encodeURIComponent(name).replace(/[!'()*]/g, (mark) => `%${mark.charCodeAt(0).toString(16).toUpperCase()}`);
}
