import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Child, PASSWORD, scratchFolder } from '@partyline/testkit';

export interface Baresip {
  child: Child;
  /** Types a line at baresip's prompt. */
  type(command: string): void;
}

/** Starts baresip, which subscribes to each of `contacts`. `account` is an address with its parameters. */
export async function startBaresip(account: string, contacts: string[]): Promise<Baresip> {
  // baresip needs no name looked up. Should it try, the query goes no further than this socket.
  const resolver = createSocket('udp4');
  await once(resolver.bind(0, '127.0.0.1'), 'listening');
  const files = {
    accounts: [`${account};auth_pass=${PASSWORD};regint=600;pubint=60`],
    contacts: contacts.map((uri) => `<${uri}>;presence=p2p`),
    config: [
      'sip_listen 127.0.0.1:0',
      'net_interface 127.0.0.1',
      `dns_server 127.0.0.1:${resolver.address().port}`,
      'module_path /usr/lib/baresip/modules',
      'module stdio.so',
      'module_tmp account.so',
      ...['contact', 'menu', 'presence'].map((name) => `module_app ${name}.so`),
    ],
  };
  const folder = scratchFolder();
  for (const [name, lines] of Object.entries(files)) writeFileSync(join(folder, name), `${lines.join('\n')}\n`);
  const child = new Child('stdbuf', ['-o0', 'baresip', '-4', '-f', folder]);
  void child.exited.then(() => resolver.close());
  return { child, type: (command) => child.process.stdin.write(`${command}\n`) };
}
