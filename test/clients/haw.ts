import { endingIn, Wire } from '@partyline/testkit';
import type { Heard, TestProtocol } from './client.ts';

export const haw: TestProtocol = {
  name: 'haw',
  echoes: true,
  async connect(deployment, name, replica) {
    const wire = await Wire.connect(deployment.port('haw', replica));
    const heard: Heard[] = [];
    let people: string[] = [];
    let listing: string[] = [];
    const read = (line: string): void => {
      const [op, , first = '', from = '', ...words] = line.split(' ');
      if (op === '134') listing = [];
      if (op === '135') listing.push(first);
      if (op === '136') people = listing;
      if (op === '139') heard.push({ kind: 'room', from, text: words.join(' ') });
    };
    wire.write(`110 ${name}\r\n`);
    for (const line of String(await wire.through('136 DefaultChatroom\r\n')).split('\r\n')) read(line);
    wire.onFrames(endingIn(0x0a), (frame) => read(frame.toString().slice(0, -2)));
    return {
      name,
      heard,
      say: (text) => wire.write(`137 DefaultChatroom ${text}\r\n`),
      people: () => people,
      close: () => wire.close(),
    };
  },
};
