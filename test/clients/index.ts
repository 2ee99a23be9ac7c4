import type { TestProtocol } from './client.ts';
import { linechat } from './linechat.ts';
import { nmdc } from './nmdc.ts';

// biome-ignore format: one protocol a line
export const protocols: TestProtocol[] = [
  linechat,
  nmdc,
];
