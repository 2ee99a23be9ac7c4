import { type Decoder, DelimitedDecoder } from '@partyline/edge-kit';
import { formatReply, type Reply } from './replies.ts';
import { parseRequest, type Request } from './requests.ts';
import { WireText } from './text.ts';

export { keyFor } from './lock.ts';
export type { ClientInfo, Info } from './my-info.ts';
export type { Reply } from './replies.ts';
export type { Command, Commands, Request } from './requests.ts';
export type { Nick } from './text.ts';

const PIPE = 0x7c;

export class Codec extends WireText {
  decoder(): Decoder<Request> {
    return new DelimitedDecoder(PIPE, (frame) => parseRequest(frame, this));
  }

  encode(reply: Reply): Buffer {
    return Buffer.from(`${formatReply(reply, this)}|`, 'latin1');
  }
}
