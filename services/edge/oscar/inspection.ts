// How the wire inspector shows frames. It hides the content of those that can hold a password or a login cookie.

import { framesIn, type Hide, type Inspection } from '@partyline/edge-kit';
import { type Frame, familyOf, flapDecoder } from './codec/flap.ts';
import { Family, Type } from './codec/numbers.ts';

const TYPE_NAMES = new Map<number, string>(Object.entries(Type).map(([name, type]) => [type, name]));

function show(frame: Frame, hide: Hide): unknown {
  if (frame.kind === 'keep-alive') return frame;
  if (frame.kind !== 'snac') return { kind: frame.kind, fields: hide() };
  const { type, requestId, body } = frame;
  const secret = familyOf(type) === Family.login || type === Type.serviceReply;
  const snac = TYPE_NAMES.get(type) ?? type.toString(16).padStart(8, '0');
  return { snac, requestId, body: secret ? hide(body) : body.toString('hex') };
}

export const inspect: Inspection<Frame> = {
  received: show,
  sent: (bytes, hide) => [...framesIn(flapDecoder(), bytes)].map((frame) => show(frame, hide)),
};
