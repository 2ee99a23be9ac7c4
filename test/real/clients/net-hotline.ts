import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { Child, eventually } from '@partyline/testkit';
import type { Heard, TestProtocol } from '../../clients/client.ts';

const SCRIPT = fileURLToPath(new URL('net-hotline.pl', import.meta.url));

export const netHotline: TestProtocol = {
  name: 'hotline',
  echoes: true,
  async connect(deployment, name, replica) {
    const perl = new Child('perl', [SCRIPT, `127.0.0.1:${deployment.port('hotline', replica)}`, name]);
    const heard: Heard[] = [];
    let people: string[] = [];
    createInterface({ input: perl.process.stdout }).on('line', (line) => {
      const event: { heard?: Heard; people?: string[] } = JSON.parse(line);
      if (event.heard) heard.push(event.heard);
      people = event.people ?? people;
    });

    const command = (fields: { to?: string; text: string }): void =>
      void perl.process.stdin.write(`${JSON.stringify(fields)}\n`);
    const listed = (person: string): Promise<void> =>
      eventually(() => {
        if (!people.includes(person)) throw new Error(`Net::Hotline does not list ${person}. ${perl.stderr}`);
      });
    const close = async (): Promise<void> => void (await perl.stop());

    await listed(name).catch(async (error) => {
      await close();
      throw error;
    });
    return {
      name,
      heard,
      say: (text) => command({ text }),
      tell: (to, text) => listed(to).then(() => command({ to, text })),
      people: () => people,
      close,
    };
  },
};
