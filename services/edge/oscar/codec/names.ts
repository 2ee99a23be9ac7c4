import { ByteReader, utf8, wireNames } from '@partyline/edge-kit';

/**
 * Returns the screen name for a user's name. Clients ignore spaces when they compare screen names, so a name with a
 * space could pass for another, and gets a stand-in.
 */
export const screenName = wireNames({ forbidden: /[^\w.@+-]/, maxBytes: 97 });

export const MAX_ROOM_NAME_BYTES = 100;
export const roomName = wireNames({ maxBytes: MAX_ROOM_NAME_BYTES });

export function withoutSpaces(name: string): string {
  return name.replaceAll(' ', '');
}

export function readName(reader: ByteReader): string {
  return utf8.decode(reader.bytes(reader.u8()));
}

export function readNames(body: Buffer): string[] {
  const reader = new ByteReader(body);
  const names: string[] = [];
  while (reader.remaining > 0) names.push(readName(reader));
  return names;
}
