// Converts between AIM's subset of HTML and plain text.

import { plainText } from '@partyline/edge-kit';
import { decodeHTMLStrict } from 'entities/decode';

// Only the tags that clients write count as markup, because ICQ sends plain text in which `<grin>` is a word.
const TAGS =
  'a|b|big|binary|body|br|div|em|font|h[1-6]|head|hr|html|i|img|p|pre|s|small|span|strike|strong|sub|sup|tt|u';
const TAG = new RegExp(`<(/?)(${TAGS})(?=[\\s/>])([^<>]*)>`, 'gi');
const HREF = /\bhref\s*=\s*(?:"([^"]*)"|'([^']*)'|(\S+))/i;
const ESCAPES: Record<string, string> = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '"': '&quot;', '\n': '<br>' };
const BEYOND_UNICODE = 0x110000;

/** Decodes character references. Numeric ones are capped first, since `entities` throws on hundreds of digits. */
function unescaped(html: string): string {
  const shortened = (_: string, number: string): string => `&#${Math.min(Number(`0${number}`), BEYOND_UNICODE)};`;
  return decodeHTMLStrict(html.replace(/&#(\d+|x[\da-f]+);/gi, shortened));
}

/** Returns the plain text of some HTML. A link whose text is not its address is followed by the address. */
export function htmlToText(html: string): string {
  let text = '';
  let position = 0;
  let link: { address: string; label: string } | undefined;
  const takeUpTo = (end: number): void => {
    const words = unescaped(html.slice(position, end));
    text += words;
    if (link) link.label += words;
  };

  for (const { 0: tag, 1: closing, 2: name = '', 3: attributes = '', index } of html.matchAll(TAG)) {
    takeUpTo(index);
    position = index + tag.length;
    const element = name.toLowerCase();
    if (element === 'br' || element === 'hr' || (closing && (element === 'p' || element === 'div'))) text += '\n';
    if (element !== 'a') continue;
    if (link?.address && !link.address.endsWith(link.label)) text += ` (${link.address})`;
    const address = HREF.exec(attributes)?.slice(1).join('') ?? '';
    link = closing ? undefined : { address: unescaped(address), label: '' };
  }
  takeUpTo(html.length);
  return plainText(text);
}

export function textToHtml(text: string): string {
  return plainText(text).replace(/[&<>"\n]/g, (character) => ESCAPES[character] ?? character);
}
