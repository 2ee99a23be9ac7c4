import { deflateSync } from 'node:zlib';
import { type Decoder, DelimitedDecoder } from '@partyline/edge-kit';
import { PIPE } from './command.ts';
import { formatPeerReply, type PeerReply, type PeerRequest, parsePeerRequest } from './peer.ts';
import { formatReply, type Reply } from './replies.ts';
import { parseRequest, type Request } from './requests.ts';
import { WireText } from './text.ts';

export { formatFileList } from './file-list.ts';
export { LOCK, requireKey } from './lock.ts';
export type { ClientInfo, Family, Info } from './my-info.ts';
export type { FileRequest, PeerCommand, PeerReply, PeerRequest } from './peer.ts';
export { FEATURES, type Feature, type MenuItem, type Reply } from './replies.ts';
export type { Command, Commands, Invitation, Request } from './requests.ts';
export type { Query, SearchResult, SearchType } from './search.ts';
export type { Nick } from './text.ts';

const WORTH_COMPRESSING_BYTES = 1024;

export class Codec extends WireText {
  decoder(): Decoder<Request> {
    return new DelimitedDecoder(PIPE, (frame) => parseRequest(frame, this));
  }

  encode(reply: Reply): Buffer {
    return Buffer.from(`${formatReply(reply, this)}|`, 'latin1');
  }

  peerDecoder(): Decoder<PeerRequest> {
    return new DelimitedDecoder(PIPE, (frame) => parsePeerRequest(frame, this));
  }

  encodeForPeer(reply: PeerReply): Buffer {
    return Buffer.from(`${formatPeerReply(reply, this)}|`, 'latin1');
  }
}

/** Compresses a run of whole commands for a client with `ZPipe0`. A short run is returned as it is. */
export function compressed(commands: Buffer): Buffer {
  if (commands.length < WORTH_COMPRESSING_BYTES) return commands;
  return Buffer.concat([Buffer.from('$ZOn|'), deflateSync(commands)]);
}
