import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { Child, PASSWORD } from '@partyline/testkit';
import type { Heard, TestProtocol } from '../../clients/client.ts';

const SCRIPT = fileURLToPath(new URL('slixmpp-client.py', import.meta.url));

/** Returns a client on the Python library slixmpp, which logs in over STARTTLS with this mechanism and no other. */
export function slixmppWith(mechanism: string): TestProtocol {
  return {
    name: 'xmpp',
    echoes: true,
    async connect(deployment, name, replica) {
      await deployment.createAccount(name);
      const port = String(deployment.port('xmpp', replica));
      const child = new Child('/usr/bin/python3', [SCRIPT, port, name, PASSWORD, mechanism]);
      const heard: Heard[] = [];
      const askers: ((names: string[]) => void)[] = [];
      createInterface(child.process.stdout).on('line', (line) => {
        const event = JSON.parse(line);
        if (event.heard) heard.push(event.heard);
        if (event.people) askers.shift()?.(event.people);
      });
      await child.printed(/"ready"/).catch(async (error) => {
        await child.stop();
        throw error;
      });

      const command = (fields: object): void => void child.process.stdin.write(`${JSON.stringify(fields)}\n`);
      return {
        name,
        heard,
        say: (text) => command({ say: text }),
        tell: (to, text) => command({ tell: text, to }),
        people() {
          command({ people: true });
          return new Promise((resolve) => askers.push(resolve));
        },
        async close() {
          child.process.stdin.end();
          await child.exited;
        },
      };
    },
  };
}

export const slixmpp = slixmppWith('SCRAM-SHA-256');
