import { type Hide, hideMatches, type Inspection } from '@partyline/edge-kit';
import type { Frame } from './xml/decoder.ts';
import { Element, xmlAttributes } from './xml/element.ts';

/** Only this much of a frame is shown, which bounds the time that the patterns below can take. */
const MAX_LENGTH = 4096;

// These patterns find the secrets that the inspector hides. They read XML as we write it: without prefixes, with single
// quotes, and with every `<` and `>` of a text escaped. The text may have been cut off anywhere.
const SECRETS = [
  /<(?:auth|authenticate|response|challenge|success)(?: [^>]*)?(?<!\/)>(.*)/gis,
  /<(?:password|old_password|digest|secret|token)(?: [^>]*)?(?<!\/)>(.*?)(?:<\/(?:password|old_password|digest|secret|token)>|$)/gis,
  /<field [^>]*var='[^']*(?:password|secret)[^>]*(?<!\/)>(.*?)(?:<\/field>|$)/gis,
  // These attributes let their holder take over a stream, enter a room or move a file.
  / (?:password|previd|sid|key|newkey|url)='([^']*)/gi,
  /<enabled [^>]*\bid='([^']*)/g,
];

/** Returns the text with its secrets hidden. It must be XML that we serialized, never a client's own bytes. */
function hideInXml(xml: string, hide: Hide): string {
  const shown = SECRETS.reduce((text, pattern) => hideMatches(text, pattern, hide), xml.slice(0, MAX_LENGTH));
  return xml.length > MAX_LENGTH ? shown + hide() : shown;
}

export const inspect: Inspection<Frame> = {
  received(frame, hide) {
    if (frame instanceof Element) return hideInXml(frame.toString(), hide);
    return frame.kind === 'start' ? `<stream:stream${xmlAttributes(frame.header.attrs)}>` : '</stream:stream>';
  },
  sent: (bytes, hide) => hideInXml(bytes.toString(), hide),
};
