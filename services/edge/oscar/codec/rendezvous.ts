// ICBM channel 2, on which two clients arrange a file transfer, a chat or the like.

import { isIPv4 } from 'node:net';
import { ByteReader, ipv4Bytes, u16, u32 } from '@partyline/edge-kit';
import { COOKIE_BYTES } from './messages.ts';
import { Capability } from './numbers.ts';
import { charsetName, encodeText } from './text.ts';
import { EMPTY, encodeTlvs, type Field, join, numberIn, readTlvs, type Tlvs } from './tlv.ts';

export const Step = { request: 0, cancel: 1, accept: 2 } as const;
export const RendezvousTag = {
  proxyAddress: 0x02,
  clientAddress: 0x03,
  verifiedAddress: 0x04,
  port: 0x05,
  number: 0x0a,
  cancelReason: 0x0b,
  invitation: 0x0c,
  invitationCharset: 0x0d,
  checkCapability: 0x0f,
  useProxy: 0x10,
  proxyAddressCheck: 0x16,
  portCheck: 0x17,
  details: 0x2711,
  detailsCharset: 0x2712,
} as const;

const CAPABILITY_BYTES = 16;
const ONE_FILE = 1;

export interface Rendezvous<Fields = Tlvs> {
  step: number;
  cookie: Buffer;
  /** The UUID, in hex, of what is being arranged. */
  capability: string;
  tlvs: Fields;
}

export function parseRendezvous(block: Buffer = EMPTY): Rendezvous {
  const reader = new ByteReader(block);
  const [step, cookie, capability] = [reader.u16(), reader.bytes(COOKIE_BYTES), reader.bytes(CAPABILITY_BYTES)];
  return { step, cookie, capability: capability.toString('hex'), tlvs: readTlvs(reader) };
}

export function encodeRendezvous({ step, cookie, capability, tlvs }: Rendezvous<Iterable<Field>>): Buffer {
  return join(u16(step), cookie, Buffer.from(capability, 'hex'), encodeTlvs(tlvs));
}

export function requestNumber({ tlvs }: Rendezvous): number {
  return numberIn(tlvs, RendezvousTag.number) ?? 1;
}

/** Returns the four bytes of an IPv4 address, or undefined for IPv6, for which the protocol has no room. */
export function encodeAddress(address: string): Buffer | undefined {
  return isIPv4(address) ? ipv4Bytes(address) : undefined;
}

/** Replaces the field that says at which address the server sees the sender, so that a client cannot forge it. */
export function withVerifiedAddress(rendezvous: Rendezvous, address: string): Rendezvous {
  const tlvs = new Map(rendezvous.tlvs);
  const verified = encodeAddress(address);
  tlvs.delete(RendezvousTag.verifiedAddress);
  if (rendezvous.step === Step.request && verified) tlvs.set(RendezvousTag.verifiedAddress, verified);
  return { ...rendezvous, tlvs };
}

export function fileStep(step: number, cookie: Buffer, tlvs: Field[] = []): Rendezvous<Field[]> {
  return { step, cookie, capability: Capability.sendFile, tlvs };
}

/** Returns the fields that ask the other end to connect to the proxy at `address`. `port` is only a check value. */
export function proxyFields(number: number, address: Buffer, port: number): Field[] {
  return [
    [RendezvousTag.number, number],
    [RendezvousTag.checkCapability, EMPTY],
    [RendezvousTag.proxyAddress, address],
    [RendezvousTag.proxyAddressCheck, Buffer.from(address.map((byte) => ~byte))],
    [RendezvousTag.clientAddress, address],
    [RendezvousTag.port, port],
    [RendezvousTag.portCheck, ~port & 0xffff],
    [RendezvousTag.useProxy, EMPTY],
  ];
}

export function fileFields(name: string, size: number): Field[] {
  const { charset, bytes } = encodeText(`${name}\0`);
  return [
    [RendezvousTag.details, join(u16(ONE_FILE), u16(1), u32(size), bytes)],
    [RendezvousTag.detailsCharset, charsetName(charset)],
  ];
}
