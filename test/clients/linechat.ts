import { endingIn, Wire } from '@partyline/testkit';
import type { Heard, TestProtocol } from './client.ts';

export const linechat: TestProtocol = {
  name: 'linechat',
  echoes: false,
  async connect(deployment, name, replica) {
    const wire = await Wire.connect(deployment.port('linechat', replica));
    wire.write(`LOGIN ${name}\r\n`);
    const answer = await wire.line();
    if (answer !== 'OK') throw new Error(answer);

    const heard: Heard[] = [];
    const askers: ((names: string[]) => void)[] = [];
    wire.onFrames(endingIn(0x0a), (frame) => {
      const [, keyword, rest = ''] = /^(\S+) ?(.*)\r\n$/s.exec(frame.toString()) ?? [];
      const [, from = '', text = ''] = (keyword === 'PUB_MSG' ? /^(\S+): (.*)$/s : /^(\S+) (.*)$/s).exec(rest) ?? [];
      if (keyword === 'PUB_MSG') heard.push({ kind: 'room', from, text });
      if (keyword === 'PRIV_FROM') heard.push({ kind: 'direct', from, text });
      if (keyword === 'USERS') askers.shift()?.(rest.split(' '));
    });

    return {
      name,
      heard,
      say: (text) => wire.write(`PUB ${text}\r\n`),
      tell: (to, text) => wire.write(`PRIV ${to} ${text}\r\n`),
      people() {
        wire.write('LIST\r\n');
        return new Promise((resolve) => askers.push(resolve));
      },
      close: () => wire.close(),
    };
  },
};
