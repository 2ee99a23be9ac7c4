import { type Hide, hideMatches, type Inspection } from '@partyline/edge-kit';
import type { Frame } from './xml/decoder.ts';
import { attributes, Element } from './xml/element.ts';

/** Bounds the time that matching takes. */
const MAX_LENGTH = 4096;

// These read XML as we write it: without prefixes, with single quotes, and with every `<` and `>` of a text escaped.
// The text may have been cut off anywhere.
const SECRETS = [
  /<(?:auth|authenticate|response|challenge|success)(?: [^>]*)?(?<!\/)>(.*)/gis,
  /<(?:password|old_password|digest|secret|token)(?: [^>]*)?(?<!\/)>(.*?)(?:<\/(?:password|old_password|digest|secret|token)>|$)/gis,
  /<field [^>]*var='[^']*(?:password|secret)[^>]*(?<!\/)>(.*?)(?:<\/field>|$)/gis,
  // Attributes that let their holder take over a stream, enter a room or move a file.
  / (?:password|previd|sid|key|newkey|url)='([^']*)/gi,
  /<enabled [^>]*\bid='([^']*)/g,
];

/** For any transport's text, as long as it is our own writing and not a client's. */
function hideInXml(xml: string, hide: Hide): string {
  const shown = SECRETS.reduce((text, pattern) => hideMatches(text, pattern, hide), xml.slice(0, MAX_LENGTH));
  return xml.length > MAX_LENGTH ? shown + hide() : shown;
}

export const inspect: Inspection<Frame> = {
  received(frame, hide) {
    if (frame instanceof Element) return hideInXml(frame.toString(), hide);
    return frame.kind === 'start' ? `<stream:stream${attributes(frame.header.attrs)}>` : '</stream:stream>';
  },
  sent: (bytes, hide) => hideInXml(bytes.toString(), hide),
};
