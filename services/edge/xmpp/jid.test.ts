import { lookupFor, nameKey, nameTag } from '@partyline/model';
import { expect, test } from 'vitest';
import { Jid, localpartOf } from './jid.ts';

// Most of these are the examples of RFC 7622, section 3.5.
test.for([
  ['juliet@example.com/foo bar', 'juliet@example.com/foo bar'],
  ['juliet@example.com/foo@bar/baz', 'juliet@example.com/foo@bar/baz'],
  ['foo\\20bar@example.com', 'foo\\20bar@example.com'],
  ['fußball@example.com', 'fußball@example.com'],
  ['Σ@example.com/foo', 'σ@example.com/foo'],
  ['king@example.com/♚', 'king@example.com/♚'],
  ['a.example.com/b@example.net', 'a.example.com/b@example.net'],
  ['Ｊuliet@EXAMPLE.com./Cafe\u0301\u00a0x', 'juliet@example.com/Café x'],
  ['xn--bcher-kva.example', 'bücher.example'],
  ['a@[::1]', 'a@[::1]'],
])('%s is %s', ([text, normal]) => {
  expect(Jid.parse(text)?.full).toBe(normal);
});

test.for([
  '"juliet"@example.com',
  'foo bar@example.com',
  '@example.com/',
  '♚@example.com',
  'juliet@',
  '/foobar',
  'a@b@c',
  'a@b/',
  'a@b/\n',
  '',
  `${'a'.repeat(1024)}@b`,
])('%s is not an address', (text) => {
  expect(Jid.parse(text)).toBeUndefined();
});

test.for(['Ann', 'Lördag', 'ΟΔΥΣΣΕΥΣ', 'Ann Lee', 'a@b/c', '♚', 'ﬁsh', '[DC]<Ann>', 'İ', '㎒'])(
  'the localpart of %s is legal and leads back to the name',
  (name) => {
    const local = localpartOf(name);
    expect(Jid.parse(`${local}@b`)?.local).toBe(local);
    expect([{ key: nameKey(name) }, { tag: nameTag(name) }]).toContainEqual(lookupFor(local));
  },
);
