import { checkName, lookupFor, nameTag } from '@partyline/model';
import { decodeChunks, decodeEveryWay, hex } from '@partyline/testkit';
import fc from 'fast-check';
import { describe, expect, test, vi } from 'vitest';
import {
  ByteReader,
  DelimitedDecoder,
  encodeOnce,
  encodingSetting,
  firstThatFit,
  inGroups,
  linesOf,
  prefixedLines,
  SizedDecoder,
  splitText,
  textEncoding,
  utf8,
  wireNames,
} from '../index.ts';

const seeded = { seed: 1 };

describe('decoders', () => {
  const delimited = () => new DelimitedDecoder(0x7c, String);
  const sized = () =>
    new SizedDecoder(
      (start) => (start.length < 2 ? undefined : start.readUInt16BE() + 2),
      (frame) => frame.subarray(2),
    );

  test('frames are the same however the bytes are cut', () => {
    expect(decodeEveryWay(delimited, 'ab||c|')).toEqual(['ab', '', 'c']);
    expect(decodeEveryWay(sized, hex('0002 6162 0000 0001 63')).map(String)).toEqual(['ab', '', 'c']);
  });

  test('a frame at the limit passes, and a longer one is refused before it ends', () => {
    expect(decodeChunks(delimited(), [Buffer.from('abcd|')], 4)).toEqual(['abcd']);
    expect(() => decodeChunks(delimited(), [Buffer.from('abcde')], 4)).toThrow('at most 4 bytes');
    expect(() => decodeChunks(sized(), [hex('ffff')], 1000)).toThrow('at most 1000 bytes');
  });

  test('reading past the end of a frame is malformed input', () => {
    const reader = new ByteReader(hex('0102 03'), 'little');
    expect(reader.u16()).toBe(0x0201);
    expect(() => reader.u16()).toThrow(expect.objectContaining({ code: 'malformed' }));
  });
});

describe('encodings', () => {
  test('bytes that are not UTF-8 are read as Windows-1252', () => {
    expect([hex('c3a9'), hex('e9 80')].map(utf8.decode)).toEqual(['é', 'é€']);
  });

  test('a code page keeps what it has and marks what it lacks', () => {
    expect(textEncoding('macintosh').encode('ƒe\u0301я😀')).toEqual(hex('c4 8e 3f 3f'));
    expect(['plain', 'ƒe\u0301я😀'].map(textEncoding('macintosh').byteLength)).toEqual([5, 4]);
  });

  test.each(['shift_jis', 'gbk', 'big5', 'euc-kr', 'utf-16le', 'utf-7', 'base64', 'klingon'])(
    '%s cannot be chosen',
    (name) => {
      expect(encodingSetting('utf-8').schema.safeParse(name).success).toBe(false);
    },
  );

  test.each(['UTF8', 'cp1251', 'macintosh', 'iso-8859-2'])('%s can', (name) => {
    expect(encodingSetting('utf-8').schema.safeParse(name).success).toBe(true);
  });
});

describe('text', () => {
  test('every kind of line break ends a line, and other controls go', () => {
    expect(linesOf('a\r\nb\rc\nd\u2028e\u0085f\x1b[2J\tg')).toEqual(['a', 'b', 'c', 'd', 'e', 'f[2J\tg']);
  });

  test('the parts of a split text fit, are whole characters, and rejoin exactly', () => {
    const property = fc.property(
      fc.string({ unit: 'binary', maxLength: 200 }),
      fc.integer({ min: 4, max: 40 }),
      (text, max) => {
        const parts = splitText(text, max, Buffer.byteLength);
        return parts.join('') === text && parts.every((part) => part.isWellFormed() && Buffer.byteLength(part) <= max);
      },
    );
    expect(fc.check(property, seeded).counterexample).toBeNull();
  });

  test('the prefix is on every part and counts towards the limit', () => {
    expect(prefixedLines('ann: ', 'abcdefg\n\nh', 10)).toEqual(['ann: abcde', 'ann: fg', 'ann: h']);
  });
});

describe('wire names', () => {
  const spell = wireNames({ forbidden: /[\s|]/, encoding: textEncoding('cp1251'), maxBytes: 20 });

  test('a legal name stays, and others get distinct stand-ins', () => {
    expect(spell('Lцrdag')).toBe('Lцrdag');
    expect(spell('Lördag')).toBe(`Lordag--${nameTag('Lördag')}`);
    expect(spell('Ann Lee')).toBe(`Ann_Lee--${nameTag('Ann Lee')}`);
    expect(spell('Ann|Lee')).not.toBe(spell('Ann Lee'));
  });

  test('any stand-in is legal, leads back to its owner, and cannot be taken as a name', () => {
    fc.assert(
      fc.property(fc.string({ unit: 'grapheme', minLength: 1, maxLength: 30 }), (name) => {
        const shown = spell(name);
        fc.pre(shown !== name);
        expect(spell(shown)).toBe(shown);
        expect(lookupFor(shown)).toEqual({ tag: nameTag(name) });
        expect(() => checkName(shown)).toThrow();
      }),
      seeded,
    );
  });
});

test('an event is encoded once for all its readers', () => {
  const encode = vi.fn(({ text }) => text);
  const [first, second] = [{ text: 'a' }, { text: 'b' }];
  expect([first, first, second, second].map(encodeOnce(encode))).toEqual(['a', 'a', 'b', 'b']);
  expect(encode).toHaveBeenCalledTimes(2);
});

describe('lists', () => {
  const entries = ['aa', 'b', 'ccccc', 'd', 'ee'].map((text) => Buffer.from(text));

  test('groups keep the order, and one entry that is too large stands alone', () => {
    expect(inGroups(entries, 3).map((group) => group.join('+'))).toEqual(['aa+b', 'ccccc', 'd+ee']);
    expect(inGroups([], 3)).toEqual([]);
  });

  test('a list ends at the first entry that does not fit', () => {
    expect(firstThatFit(entries, 4, (entry) => entry).join('+')).toBe('aa+b');
  });
});
