import type { TestProtocol } from './client.ts';
import { linechat } from './linechat.ts';

// biome-ignore format: one protocol a line
export const protocols: TestProtocol[] = [
  linechat,
];
