import { createInterface } from 'node:readline';
import { Child } from '@partyline/testkit';
import type { TestProtocol } from '../../clients/client.ts';
import { linechatUser } from '../../clients/linechat.ts';

export const netcat: TestProtocol = {
  name: 'linechat',
  echoes: false,
  async connect(deployment, name, replica) {
    const nc = new Child('nc', ['127.0.0.1', String(deployment.port('linechat', replica))]);
    const user = linechatUser(name, (line) => nc.process.stdin.write(line));
    createInterface(nc.process.stdout).on('line', user.read);
    nc.process.stdin.write(`LOGIN ${name}\n`);
    await nc.printed(/^OK\r$/m);
    return { ...user, close: async () => void (await nc.stop()) };
  },
};
