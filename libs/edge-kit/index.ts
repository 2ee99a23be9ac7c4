export { TokenBucket } from '@partyline/runtime';
export type { Contacts, PresenceChange, PresenceChange as Sighting } from './contacts/contacts.ts';
export type { ContactChange } from './contacts/roster-mirror.ts';
export { defineEdge, type Edge, type EdgeHost, type EdgeService, startEdgeHost, tlsSetting } from './edge.ts';
export { admit, type Handle, type Handler } from './handler-table.ts';
export { asText, type Hide, hideMatches, type Inspection, noSecrets } from './inspector/inspection.ts';
// An edge that was written for an earlier release knows these two by their former names.
export { ByteStream, ByteStream as Channel, cutOff } from './net/byte-stream.ts';
export { type Addresses, Connection, type Peer } from './net/connection.ts';
export { connects, dial } from './net/dial.ts';
export { type HttpHandlers, type Pace, readBody } from './net/http.ts';
export { lookUpIpv4, type Subnet, subnets } from './net/ipv4.ts';
export { commandRate, fellBehind } from './net/limits.ts';
export { withTlsIfSpoken } from './net/optional-tls.ts';
export { Pacer } from './net/pacer.ts';
export { AddressCounts, checkPerAddress, limitPerAddress, sharePerAddress } from './net/per-address.ts';
export type { Bytes, Pages } from './net/send-queue.ts';
export type { Remote, UdpPort } from './net/udp.ts';
export type { HttpClient } from './net/web-proxies.ts';
export { ByteReader, ipv4Bytes, sized8, sized16, u8, u16, u16le, u32, u32le } from './wire/binary.ts';
export { ByteQueue } from './wire/byte-queue.ts';
export {
  BufferedDecoder,
  type Decoder,
  DelimitedDecoder,
  framesIn,
  frameTooLarge,
  malformed,
  SizedDecoder,
} from './wire/decoder.ts';
export { encodeEach, encodeOnce } from './wire/encode-once.ts';
export { encodingSetting, type TextEncoding, textEncoding, utf8 } from './wire/encodings.ts';
export { encodeLines, lineDecoder } from './wire/lines.ts';
export { firstThatFit, inGroups } from './wire/lists.ts';
export { nativePayload } from './wire/native-payload.ts';
export { type IdReader, NumericIds } from './wire/numeric-ids.ts';
export { clip, firstWord, linesOf, oneLine, plainText, prefixedLines, splitText } from './wire/text.ts';
export { wireNames } from './wire/wire-names.ts';
export { escapeXmlText, escapeXmlValue } from './wire/xml-escapes.ts';
export type { Delivery, InboxListener } from './world/inbox-reader.ts';
export type { Link } from './world/link.ts';
export { type Lobby, type LobbyListener, roomSetting } from './world/lobby.ts';
export { type Abilities, readableBy } from './world/readable.ts';
export { RoomView, type RoomViewListener } from './world/room-view.ts';
export { type RoomListener, removalReason, type Seat } from './world/seat.ts';
export { keepListed, listedOnIpv4, sessionsOn } from './world/server-directory.ts';
export type { Session } from './world/session.ts';
export type { Identity } from './world/sign-in.ts';
export { shuttingDown } from './world/world.ts';
export {
  type Attributes,
  Element,
  Markup,
  serializeXml,
  type XmlNode,
  xml,
  xmlAttribute,
  xmlAttributes,
} from './xml/element.ts';
export { elementOf, parseXmlDocument, TreeBuilder } from './xml/parsing.ts';
