// Fits a text to a protocol that limits its length or gives meaning to line breaks.

type Measure = (text: string) => number;

const LINE_BREAK = /\r\n|[\n\r\v\f\u0085\u2028\u2029]/;
const IS_ASCII = /^[\0-\x7f]*$/;
const CONTROLS = /[\0-\x08\x0e-\x1f\x7f-\x9f]/g;

/** The most that `limits.linesPerMessage` can be. It holds even for an edge that does not apply that setting. */
const MAX_LINES = 1000;

const hasSomethingToShow = (line: string): boolean => line.trim() !== '';

/** Splits a text at every kind of line break, and removes control characters other than tab. */
export function linesOf(text: string): string[] {
  return text.split(LINE_BREAK).map((line) => line.replace(CONTROLS, ''));
}

/** Returns the text with LF between its lines, and without control characters other than tab. */
export function plainText(text: string): string {
  return linesOf(text).join('\n');
}

/** Keeps the first `maxLines` lines that have something to show, and joins the rest into one more, with spaces. */
export function foldLines(text: string, maxLines: number): string {
  if (text.length <= 2 * maxLines) return text;
  const lines = linesOf(text).filter(hasSomethingToShow);
  return lines.length <= maxLines + 1
    ? text
    : `${lines.slice(0, maxLines).join('\n')}\n${lines.slice(maxLines).join(' ')}`;
}

/** Joins a text's lines with spaces, for a field such as a topic or a reason that has room for only one line. */
export function oneLine(text: string): string {
  return linesOf(text).join(' ');
}

/** Returns what comes before the first space, and what comes after it. */
export function firstWord(line: string): [word: string, rest: string] {
  const space = line.indexOf(' ');
  return space < 0 ? [line, ''] : [line.slice(0, space), line.slice(space + 1)];
}

/** Splits a text between characters into parts of at most `maxBytes` each. Joined, they are the text again. */
export function splitText(text: string, maxBytes: number, byteLength: Measure = Buffer.byteLength): string[] {
  if (byteLength(text) <= maxBytes) return [text];
  const parts: string[] = [];
  if (IS_ASCII.test(text) && maxBytes >= 1 && byteLength(text) === text.length) {
    for (let start = 0; start < text.length; start += maxBytes) parts.push(text.slice(start, start + maxBytes));
    return parts;
  }
  const sizes = new Map<string, number>();
  let part = '';
  let bytes = 0;
  for (const character of text) {
    const size = sizes.get(character) ?? byteLength(character);
    sizes.set(character, size);
    if (bytes + size > maxBytes && part !== '') {
      parts.push(part);
      [part, bytes] = ['', 0];
    }
    part += character;
    bytes += size;
  }
  return [...parts, part];
}

/** Returns as much of the start of a text as fits in `maxBytes`. */
export function clip(text: string, maxBytes: number, byteLength?: Measure): string {
  // Only the start of a long text need be measured. The factor allows for accents that merge with their letter.
  return splitText(text.slice(0, 3 * maxBytes + 2), maxBytes, byteLength)[0] ?? '';
}

/** Returns the text's lines that are not blank, each behind `prefix`, and split where they would exceed `maxBytes`. */
export function prefixedLines(
  prefix: string,
  text: string,
  maxBytes = Number.POSITIVE_INFINITY,
  byteLength: Measure = Buffer.byteLength,
): string[] {
  return linesOf(foldLines(text, MAX_LINES))
    .filter(hasSomethingToShow)
    .flatMap((line) => splitText(line, maxBytes - byteLength(prefix), byteLength))
    .map((part) => prefix + part);
}
