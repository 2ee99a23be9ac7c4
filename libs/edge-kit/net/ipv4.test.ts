import { expect, test } from 'vitest';
import { broadcastAddress } from './ipv4.ts';

test("a subnet's broadcast address", () => {
  expect(broadcastAddress('10.1.2.3', '255.255.240.0')).toBe('10.1.15.255');
});
