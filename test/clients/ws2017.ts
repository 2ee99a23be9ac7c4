import { endingIn, Wire } from '@partyline/testkit';
import type { Heard, TestProtocol } from './client.ts';

export const ws2017: TestProtocol = {
  name: 'ws2017',
  echoes: false,
  async connect(deployment, name, replica) {
    const wire = await Wire.connect(deployment.port('ws2017', replica));
    wire.write(`uname ${name}\r\n`);
    await wire.through(`+OK uname you are ${name}\r\n`);

    const heard: Heard[] = [];
    const askers: ((names: string[]) => void)[] = [];
    wire.onFrames(endingIn(0x0a), (frame) => {
      const line = frame.toString().slice(0, -2);
      if (line === 'cping') wire.write('cpong\r\n');
      if (line.startsWith('+OK cgetu ')) askers.shift()?.(line.split(' ').slice(2));
      const [, from, text = ''] = /^chatm (\S+) \S+ '(.*)'$/s.exec(line) ?? [];
      const [, speaker = '', words = ''] = /^(\S+): (.*)$/s.exec(text) ?? [];
      if (from === 'lobby') heard.push({ kind: 'room', from: speaker, text: words });
      else if (from) heard.push({ kind: 'direct', from, text });
    });
    const tell = (to: string, text: string): void => wire.write(`chatm ${name} ${to} '${text}'\r\n`);
    return {
      name,
      heard,
      tell,
      say: (text) => tell('lobby', text),
      people() {
        wire.write('cgetu\r\n');
        return new Promise((resolve) => askers.push(resolve));
      },
      close: () => wire.close(),
    };
  },
};
