import { expect, test } from 'vitest';
import { checkName, lookupFor, nameKey, nameTag, numberedName } from './names.ts';

test.each([
  ['Ann', 'aNN'],
  ['Straße', 'STRASSE'],
  ['ẞ', 'ss'],
  ['e\u0301', 'É'],
  ['Ａｎｎ', 'ann'],
  ['ΟΔΟΣ', 'οδοσ'],
])('%s and %s are one name', (a, b) => {
  expect(nameKey(a)).toBe(nameKey(b));
  expect(nameTag(a)).toBe(nameTag(b));
});

test('tags are stored, so their value is fixed', () => {
  // The first six bytes of SHA-256("abc") are ba7816bf8f01.
  expect(nameTag('ABC')).toBe((0xba7816bf8f01 % 36 ** 7).toString(36));
});

test.each([
  '',
  ' ann',
  'a\nb',
  'a\0',
  'a\u200bb',
  'a\u202eb',
  '\ud800',
  'Server',
  'ann--k3x9q2a',
  'ANN--K3X9Q2A',
  'é'.repeat(128),
])('%j is not a name', (name) => expect(() => checkName(name)).toThrow(expect.objectContaining({ code: 'invalid' })));

test.each(['Ann Lee', 'Lördag', '<a&b>|$', '猫', 'a--b', 'x'.repeat(255)])('%j is a name', (name) => {
  expect(() => checkName(name)).not.toThrow();
});

test('a stand-in is looked up by its tag, anything else by its key', () => {
  expect(lookupFor('Ann_Lee--K3x9q2a')).toEqual({ tag: 'k3x9q2a' });
  expect(lookupFor('Ann Lee')).toEqual({ key: 'ann lee' });
});

test('a numbered name stays within the limit', () => {
  expect([1, 2].map((number) => numberedName('ann', number))).toEqual(['ann', 'ann2']);
  expect(numberedName('x'.repeat(255), 12)).toBe(`${'x'.repeat(253)}12`);
});
