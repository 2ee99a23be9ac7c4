import { endingIn, Wire } from '@partyline/testkit';
import type { Heard, TestClient, TestProtocol } from './client.ts';

/** Reads a signed-in user's lines, however they are carried. */
export function linechatUser(
  name: string,
  write: (line: string) => void,
): Omit<TestClient, 'close'> & { read(line: string): void } {
  const heard: Heard[] = [];
  const askers: ((names: string[]) => void)[] = [];
  return {
    name,
    heard,
    read(line) {
      const [, keyword, rest = ''] = /^(\S+) ?(.*)$/s.exec(line) ?? [];
      const [, from = '', text = ''] = (keyword === 'PUB_MSG' ? /^(\S+): (.*)$/s : /^(\S+) (.*)$/s).exec(rest) ?? [];
      if (keyword === 'PUB_MSG') heard.push({ kind: 'room', from, text });
      if (keyword === 'PRIV_FROM') heard.push({ kind: 'direct', from, text });
      if (keyword === 'USERS') askers.shift()?.(rest.split(' '));
    },
    say: (text) => write(`PUB ${text}\r\n`),
    tell: (to, text) => write(`PRIV ${to} ${text}\r\n`),
    people() {
      write('LIST\r\n');
      return new Promise((resolve) => askers.push(resolve));
    },
  };
}

export const linechat: TestProtocol = {
  name: 'linechat',
  echoes: false,
  async connect(deployment, name, replica) {
    const wire = await Wire.connect(deployment.port('linechat', replica));
    wire.write(`LOGIN ${name}\r\n`);
    const answer = await wire.line();
    if (answer !== 'OK') throw new Error(answer);

    const user = linechatUser(name, (line) => wire.write(line));
    wire.onFrames(endingIn(0x0a), (frame) => user.read(frame.toString().replace(/\r\n$/, '')));
    return { ...user, close: () => wire.close() };
  },
};
