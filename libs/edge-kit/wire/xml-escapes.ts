const SUSPECT = /[\0-\x1f&<>'"\ud800-\udfff\ufffe\uffff]/;
// With the `u` flag, the surrogate range matches only halves that stand alone.
const UNSAFE_IN_TEXT = /[\0-\x08\x0b-\x1f&<>\ud800-\udfff\ufffe\uffff]/gu;
const UNSAFE_IN_VALUE = /[\0-\x1f&<>'\ud800-\udfff\ufffe\uffff]/gu;
const ESCAPES: Record<string, string> = {
  '&': '&amp;',
  '<': '&lt;',
  '>': '&gt;',
  "'": '&apos;',
  '\t': '&#9;',
  '\n': '&#10;',
  '\r': '&#13;',
};

/** Escapes the characters that `unsafe` matches, and drops those that XML cannot carry at all. */
function escaped(text: string, unsafe: RegExp): string {
  return SUSPECT.test(text) ? text.replace(unsafe, (character) => ESCAPES[character] ?? '') : text;
}

export function escapeXmlText(text: string): string {
  return escaped(text, UNSAFE_IN_TEXT);
}

/** Escapes an attribute's value, which must then be put in single quotes. */
export function escapeXmlValue(text: string): string {
  return escaped(text, UNSAFE_IN_VALUE);
}
