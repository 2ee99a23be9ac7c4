// The pictures in a vCard, and their hashes: XEP-0153.

import { hash } from 'node:crypto';
import { type Element, xml } from '../xml/element.ts';

export const VCARD = 'vcard-temp';
export const VCARD_UPDATE = 'vcard-temp:x:update';

export interface Photo {
  type: string;
  bytes: Buffer;
}

export const hashOf = ({ bytes }: Photo): string => hash('sha1', bytes);

/** Returns the pictures that are in the card itself, and not those at a URL. */
export function photosIn(card: Element): Photo[] {
  return card.elements
    .filter(({ name }) => name === 'PHOTO')
    .map((photo) => ({
      type: photo.child('TYPE')?.text.trim() || 'image/png',
      bytes: Buffer.from(photo.child('BINVAL')?.text ?? '', 'base64'),
    }))
    .filter(({ bytes }) => bytes.length > 0);
}

export function photoElement({ type, bytes }: Photo): Element {
  return xml('PHOTO', {}, xml('TYPE', {}, type), xml('BINVAL', {}, bytes.toString('base64')));
}

/** Returns the child of a presence that names the sender's picture. Without a hash, it says that there is none. */
export function photoUpdate(photoHash: string | undefined): Element {
  return xml('x', { xmlns: VCARD_UPDATE }, xml('photo', {}, photoHash));
}
