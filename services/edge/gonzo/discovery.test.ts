import { expect, test, vi } from 'vitest';
import { Discovery } from './discovery.ts';

test('peers that come and go faster than the core signs them in queue a limited amount of work', async () => {
  const signIn = vi.fn(() => new Promise(() => {}));
  const edge = { signIn, runtime: { settings: { serverName: 'Partyline', limits: {} } } };
  const discovery = new Discovery({ edge, neighbours: new Map(), localAddress: '127.0.0.1', send() {} });
  for (let round = 0; round < 2000; round++) {
    for (const frame of ['GONZO_IM_THERE{ann}', 'GONZO_CYA_NERDS{}'])
      discovery.receive(Buffer.from(frame), '127.0.0.2');
  }
  await new Promise(setImmediate);
  expect(signIn).toHaveBeenCalledTimes(1024);
});
