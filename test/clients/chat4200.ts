import { endingIn, eventually, Wire } from '@partyline/testkit';
import type { Heard, TestProtocol } from './client.ts';

export const chat4200: TestProtocol = {
  name: 'chat4200',
  echoes: true,
  async connect(deployment, name, replica) {
    const wire = await Wire.connect(deployment.port('chat4200', replica));
    const send = (control: number, id: string, text: string): void =>
      wire.write(`${[control, 1, id, text.length, text].join('%@&')}\n`);
    const names = new Map<string, string>();
    const heard: Heard[] = [];
    const read = (frame: Buffer): void => {
      const [control, , ...fields] = frame.toString().slice(0, -1).split('%@&');
      while (fields.length > 0) {
        const [id = '', , text = ''] = fields.splice(0, 3);
        if (control === '0') names.set(id, text);
        else if (control === '2') names.delete(id);
        else heard.push({ kind: control === '254' ? 'direct' : 'room', from: names.get(id) ?? `unknown ${id}`, text });
      }
    };
    const idOf = (wanted: string): string => {
      for (const [id, known] of names) if (known === wanted) return id;
      throw new Error(`${wanted} is not in the user list`);
    };

    send(1, '0', name);
    read(await wire.through('\n'));
    wire.onFrames(endingIn(0x0a), read);
    return {
      name,
      heard,
      say: (text) => send(255, '0', text),
      tell: async (to, text) => send(254, await eventually(() => idOf(to)), text),
      people: () => [...names.values()],
      close: () => wire.close(),
    };
  },
};
