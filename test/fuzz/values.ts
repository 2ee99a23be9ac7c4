// Values that are likely to hurt: every protocol's delimiters, escapes and keywords, and the edges of each number.

import fc, { type Arbitrary } from 'fast-check';

// biome-ignore format: a table
const SYNTAX = [
  ' ', ':', ': ', ':  ', '|', '$', '<', '>', '&', "'", '"', '{', '}', '%@&', '%@', '@', '/', '\\', '%', '*', '***', '--',
  '&amp;', '&#124;', '&#36;', '&lt;', '/%DCN124%/', '<br>', '<b>', ']]>', '</body></message>', '%20', '\\20', '..',
  '|$Quit bob|', '<admin> ', 'admin: ', 'PUB_MSG admin: ', '}GONZO_CYA_NERDS{', '__proto__', 'constructor',
  'é', 'e\u0301', 'ƒ', 'ц', 'ß', 'ﬁ', '漢', '😀', '\u00a0', '\ufffd',
];
// biome-ignore format: a table
const CONTROLS = [
  '\n', '\r', '\r\n', '\r\n\r\n', '\0', '\x01', '\t', '\v', '\x1b[2J', '\x7f', '\x85', '\u2028', '\u202e', '\ufeff', '\uffff',
];

export const is = <const Value>(...values: Value[]): Arbitrary<Value> => fc.constantFrom(...values);

/** Generates `rare` only seldom. It suits frames that end a connection, so that those after them go untested. */
export const rarely = <Value>(rare: Arbitrary<Value>, ...usual: Arbitrary<Value>[]): Arbitrary<Value> =>
  fc.oneof({ arbitrary: fc.oneof(...usual), weight: 40 }, rare);

export function record<Shape>(shape: { [Key in keyof Shape]: Arbitrary<Shape[Key]> }): Arbitrary<Shape> {
  return fc.record<Shape>(shape).map((fields) => ({ ...fields }) as Shape);
}

export const word: Arbitrary<string> = fc.stringMatching(/^[a-z][a-z0-9]{0,8}$/);

const madeOf = (pieces: string[]): Arbitrary<string> =>
  fc
    .array(fc.oneof({ arbitrary: fc.constantFrom(...pieces), weight: 3 }, word), { minLength: 1, maxLength: 8 })
    .map((parts) => parts.join(''));

/** Generates a line without control characters, and with a visible character at each end. */
export const line: Arbitrary<string> = madeOf(SYNTAX).map((middle) => `a${middle}z`);
export const printable: Arbitrary<string> = madeOf(SYNTAX);
export const text: Arbitrary<string> = madeOf([...SYNTAX, ...CONTROLS]);

/** This placeholder is replaced by the name under which a live connection has signed in, which has the same length. */
export const SELF = 'self000000';

/** A name that the live server knows. It is generated often, so that commands get past their first lookup. */
export const KNOWN_NAME = 'mark';
export const KNOWN_CONTENT = 'x'.repeat(1000);
export const name: Arbitrary<string> = fc.oneof(is(KNOWN_NAME), is('lobby', 'server', 'annex'), word);

export const unsigned = (bits: number): Arbitrary<number> =>
  fc.oneof(fc.nat(4), fc.constantFrom(2 ** (bits - 1), 2 ** bits - 1), fc.nat(2 ** bits - 1));

export const bytes = (maxLength = 40, minLength = 0): Arbitrary<Buffer> =>
  fc.uint8Array({ minLength, maxLength, size: 'max' }).map((array) => Buffer.from(array));

/** Fills each `${...}` with one of that arbitrary's values. */
export function template(parts: TemplateStringsArray, ...holes: Arbitrary<string | number>[]): Arbitrary<string> {
  return fc.tuple(...holes).map((values) => String.raw({ raw: parts }, ...values));
}

const EDGES = '00 7f 80 ff 0000 ffff 7fffffff ffffffff 00000000'.split(' ').map((hex) => Buffer.from(hex, 'hex'));

const edit = fc.record({
  kind: fc.constantFrom('overwrite', 'overwrite', 'insert', 'remove', 'cut', 'repeat'),
  place: fc.nat(),
  patch: fc.oneof(
    bytes(4, 1),
    fc.constantFrom(...EDGES),
    text.map((value) => Buffer.from(value)),
  ),
  times: fc.constantFrom(2, 40, 300, 20_000),
});

/** Generates the source's values with a few bytes changed, added, dropped or repeated at length. */
export function mutated(source: Arbitrary<Buffer>): Arbitrary<Buffer> {
  return fc.tuple(source, fc.array(edit, { minLength: 1, maxLength: 3 })).map(([original, edits]) =>
    edits.reduce((input, { kind, place, patch, times }) => {
      const at = place % (input.length + 1);
      const [before, from, after] = [input.subarray(0, at), input.subarray(at), input.subarray(at + patch.length)];
      const run = from.subarray(0, Math.min(patch.length, 12));
      if (kind === 'repeat')
        return Buffer.concat([before, Buffer.alloc(run.length * times, run.length ? run : 0), from]);
      const rest = { overwrite: [patch, after], insert: [patch, from], remove: [after], cut: [] }[kind];
      return Buffer.concat([before, ...rest]);
    }, original),
  );
}
