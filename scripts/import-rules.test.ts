import { expect, test } from 'vitest';
import { importCircles, importProblem, importsOf } from './import-rules.ts';

test.each([
  ['services/edge/xmpp/index.ts', '../nmdc/codec.ts'],
  ['services/edge/xmpp/features/muc.ts', '../../../core/room/index.ts'],
  ['services/edge/xmpp/index.ts', '@partyline/db'],
  ['services/edge/xmpp/index.ts', 'pg'],
  ['services/edge/xmpp/index.ts', '../../../libs/edge-kit/world/seat.ts'],
  ['services/core/room/index.ts', '../accounts/directory.ts'],
  ['services/core/room/index.ts', '@partyline/edge-kit'],
  ['services/admin/app.ts', '@partyline/db'],
  ['libs/edge-kit/edge.ts', '@partyline/testkit'],
  ['libs/model/names.ts', 'node:net'],
])('%s may not import %s', (file, specifier) => {
  expect(importProblem(file, specifier)).toMatch(/may not|only|no input/);
});

test.each([
  ['services/edge/xmpp/features/muc.ts', '../codec.ts'],
  ['services/edge/xmpp/index.ts', '@partyline/edge-kit'],
  ['services/edge/xmpp/codec.test.ts', '@partyline/testkit'],
  ['cli/services.ts', '../services/edge/xmpp/index.ts'],
])('%s may import %s', (file, specifier) => {
  expect(importProblem(file, specifier)).toBeUndefined();
});

test('every form of import is found', () => {
  const source = `import type { A } from 'a';\nimport 'b';\nexport * from 'c';\nawait import('d');`;
  expect(importsOf(source)).toEqual(['a', 'b', 'c', 'd']);
});

test('imports that lead back to their file are a circle, even if they are only of types', () => {
  const sources = new Map([
    ['edge/session.ts', "import { say } from './features/chat.ts';"],
    ['edge/features/chat.ts', "import type { Client } from '../client.ts';"],
    ['edge/client.ts', "export type { Session } from './session.ts';"],
  ]);
  expect(importCircles(sources)).toEqual([
    ['edge/session.ts', 'edge/features/chat.ts', 'edge/client.ts', 'edge/session.ts'],
  ]);
});

test('two ways to the same file are no circle', () => {
  const sources = new Map([
    ['a.ts', "import './b.ts'; import './c.ts';"],
    ['b.ts', "import './c.ts';"],
    ['c.ts', ''],
  ]);
  expect(importCircles(sources)).toEqual([]);
});
