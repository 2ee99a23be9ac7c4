import { type Hide, hideMatches, type Inspection } from '@partyline/edge-kit';
import { encodeEntity } from './codec/mime.ts';
import { decodeDatagram, type Frame, startLine } from './codec/sip.ts';

// Both are hidden, since a password can be guessed offline from a digest's response, and an address may contain one.
const CREDENTIALS = /^(?:proxy-)?authorization: ([^\r]*)/gim;
const PASSWORD_IN_ADDRESS = /\bsips?:[^\s:@<>]{0,1024}:([^\s@<>]{0,1024})@/gi;

function show(text: string, hide: Hide): string {
  return hideMatches(hideMatches(text, CREDENTIALS, hide), PASSWORD_IN_ADDRESS, hide);
}

export const inspect: Inspection<Frame> = {
  received: (frame, hide) => (frame === 'ping' ? frame : show(`${startLine(frame)}\r\n${encodeEntity(frame)}`, hide)),
  sent: (bytes, hide) => show(bytes.toString(), hide),
};

export const inspectDatagram: Inspection<Buffer> = {
  received: (datagram, hide, size) => inspect.received(decodeDatagram(datagram), hide, size),
  sent: inspect.sent,
};
