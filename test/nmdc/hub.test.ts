// One server for all cases, in one process. `cluster.test.ts` repeats those that cross processes.

import { Stack } from '@partyline/testkit';
import { afterAll, beforeAll, beforeEach, describe } from 'vitest';
import { emptied } from '../small/talk.ts';
import { extensionCases } from './extensions.cases.ts';
import { libraryCases } from './library.cases.ts';
import { operatorCases } from './operators.cases.ts';
import { sharingCases } from './sharing.cases.ts';

let stack: Stack;
beforeAll(async () => {
  stack = await Stack.start({
    'nmdc.owner': 'ann@example.org',
    'nmdc.failOver': 'example.com,example.org:5555',
    'nmdc.librarySlots': 1,
  });
});
beforeEach(() => emptied(stack));
afterAll(() => stack.stop());

describe('sharing', () => sharingCases(() => stack));
describe('extensions', () => extensionCases(() => stack));
describe('operators', () => operatorCases(() => stack));
describe('the library', () => libraryCases(() => stack));
