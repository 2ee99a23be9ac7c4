import { expect, test } from 'vitest';
import { addressGroup } from './addresses.ts';

test.each([
  ['192.0.2.1', '192.0.2.1'],
  ['2001:db8:a:b:1:2:3:4', '2001:db8:a:b::/64'],
  ['2001:0DB8:000A:B::', '2001:db8:a:b::/64'],
  ['2001:db8::1', '2001:db8:0:0::/64'],
  ['2001::a:b:1:2:3:4', '2001:0:a:b::/64'],
  ['2001::a:b:1:2:192.0.2.1', '2001:0:a:b::/64'],
  ['fe80::1%eth0.5', 'fe80:0:0:0::/64'],
  ['::1', '0:0:0:0::/64'],
  ['::ffff:c000:201', '::ffff:c000:201'],
  ['64:ff9b::c000:201', '64:ff9b::c000:201'],
])('%s is counted as %s', (address, group) => expect(addressGroup(address)).toBe(group));
