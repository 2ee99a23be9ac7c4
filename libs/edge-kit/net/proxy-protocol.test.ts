import { hex, Stack, Wire } from '@partyline/testkit';
import { expect, onTestFinished, test } from 'vitest';
import { parseProxyHeader } from './proxy-protocol.ts';

const V2 = '0d0a0d0a000d0a515549540a';
const v4 = { address: '192.0.2.1', port: 56324, localAddress: '192.0.2.11', localPort: 443 };
const v6 = { address: '2001:db8::1', port: 1, localAddress: '::1', localPort: 2 };

test.each([
  [Buffer.from('PROXY TCP4 192.0.2.1 192.0.2.11 56324 443\r\n'), v4],
  [Buffer.from('PROXY UNKNOWN\r\n'), undefined],
  [hex(`${V2} 21 11 000c c0000201 c000020b dc04 01bb`), v4],
  [hex(`${V2} 21 21 0024 20010db8${'00'.repeat(11)}01 ${'00'.repeat(15)}01 0001 0002`), v6],
  [hex(`${V2} 20 00 0000`), undefined],
])('header %#', (header, addresses) => {
  for (let length = 0; length < header.length; length++)
    expect(parseProxyHeader(header.subarray(0, length))).toBeUndefined();
  expect(parseProxyHeader(Buffer.concat([header, Buffer.from('LOGIN')]))).toEqual({ size: header.length, addresses });
});

test.each(['LOGIN ann\r\n', 'PROXY TCP4 nonsense\r\n', `PROXY ${'1'.repeat(200)}`])('%j is refused', (text) => {
  expect(() => parseProxyHeader(Buffer.from(text))).toThrow('PROXY protocol header');
});

test("a balancer's word is taken for the client's address, and nobody else's", async () => {
  const stack = await Stack.start({ trustedProxies: '127.0.0.2' });
  onTestFinished(() => stack.stop());
  const opening = 'PROXY TCP4 192.0.2.1 192.0.2.11 56324 443\r\nLOGIN ann\r\n';

  const balanced = await Wire.connect(stack.port('linechat'), '127.0.0.2');
  balanced.write(opening);
  expect(await balanced.line()).toBe('OK');
  expect((await stack.admin('GET', '/sessions')).body.items).toMatchObject([{ name: 'ann', address: '192.0.2.1' }]);

  const direct = await Wire.connect(stack.port('linechat'));
  direct.write(opening);
  expect(await direct.line()).toMatch(/^ERROR Unknown command/);
});
