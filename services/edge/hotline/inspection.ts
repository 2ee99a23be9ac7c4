// Describes transactions for the wire inspector, and hides whatever is or might be a password.

import { asText, framesIn, type Hide, type Inspection } from '@partyline/edge-kit';
import { encodeTransaction, type Frame, FrameDecoder, type RawField } from './codec/framing.ts';
import { Field, Type } from './codec/numbers.ts';

const HANDSHAKE = Buffer.from('TRTPHOTL\0\x01\0\x02', 'latin1');

const namesOf = (numbers: Record<string, number>): Map<number, string> =>
  new Map(Object.entries(numbers).map(([name, number]) => [number, name]));
const TYPE_NAMES = namesOf(Type);
const FIELD_NAMES = namesOf(Field);

function describeField([id, value]: RawField, hide: Hide): string {
  const name = FIELD_NAMES.get(id);
  // A field that we do not know may have a password nested in it.
  if (name === undefined || id === Field.password) return `${name ?? id}=${hide(value)}`;
  const text = asText(value);
  if (text !== undefined) return `${name}=${JSON.stringify(text)}`;
  const isNumber = value.length === 2 || value.length === 4;
  return `${name}=${isNumber ? value.readUIntBE(0, value.length) : `(${value.length} bytes)`}`;
}

function describe(frame: Frame, hide: Hide): string {
  if (frame === 'handshake') return frame;
  const { isReply, type, id, error, fields } = frame;
  // A batch of account changes has passwords inside its fields.
  const known = isReply || (TYPE_NAMES.has(type) && type !== Type.changeAccounts);
  const name = isReply ? 'reply' : (TYPE_NAMES.get(type) ?? `transaction ${type}`);
  const shown = known ? fields.map((field) => describeField(field, hide)) : [hide()];
  return [`${name} #${id}`, ...(error ? [`error ${error}`] : []), ...shown].join(' ');
}

export const inspect: Inspection<Frame> = {
  received(frame, hide, size) {
    // A wrong count or length of fields leaves bytes that were not parsed, and those might hold a password.
    if (frame !== 'handshake' && size > encodeTransaction(frame).length) hide();
    return describe(frame, hide);
  },
  sent(bytes, hide) {
    if (bytes.toString('latin1', 0, 4) === 'TRTP') return `handshake, error ${bytes.readUInt32BE(4)}`;
    // The decoder reads what clients send, and that begins with a handshake.
    const [_handshake, ...frames] = framesIn(new FrameDecoder(), Buffer.concat([HANDSHAKE, bytes]));
    return frames.map((frame) => describe(frame, hide)).join('\n');
  },
};
