import { describe } from 'vitest';
import { useCappedServer } from './capped.ts';
import { countCases } from './counts.cases.ts';
import { paceCases } from './pace.cases.ts';
import { sizeCases } from './sizes.cases.ts';

useCappedServer();
describe('sizes', sizeCases);
describe('counts', countCases);
describe('pace', paceCases);
