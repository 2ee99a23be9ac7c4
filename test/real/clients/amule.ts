// aMule's daemon, driven through amulecmd. It calls public hosts by default, so it runs only on a namespace's host.

import { createHash } from 'node:crypto';
import { mkdirSync, writeFileSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { type Child, eventually, scratchFolder } from '@partyline/testkit';
import type { Host } from './namespace.ts';

export const AMULE_PORT = 4662;
const SEARCH_EVERY_MS = 3000;
const PASSWORD = 'test';
/** It first offers its files a minute after it starts. */
const PATIENCE_MS = 200_000;

const configuration = (nick: string, folder: string): string => `[eMule]
Nick=${nick}
Port=${AMULE_PORT}
IncomingDir=${folder}/in
TempDir=${folder}/tmp
MaxUpload=0
MaxDownload=0
Autoconnect=0
ConnectToKad=0
NewVersionCheck=0
UPnPEnabled=0
GeoIPEnabled=0
Serverlist=0
IPFilterAutoLoad=0
IPFilterURL=
Ed2kServersUrl=
KadNodesUrl=
FilterLanIPs=0
[ExternalConnect]
AcceptExternalConnections=1
ECAddress=127.0.0.1
ECPassword=${createHash('md5').update(PASSWORD).digest('hex')}
`;

export class Amule {
  private constructor(
    private readonly host: Host,
    private readonly folder: string,
    readonly daemon: Child,
  ) {}

  static async start(host: Host, nick: string, shared: Record<string, Buffer> = {}): Promise<Amule> {
    const folder = scratchFolder();
    for (const name of ['in', 'tmp']) mkdirSync(join(folder, name));
    for (const [name, bytes] of Object.entries(shared)) writeFileSync(join(folder, 'in', name), bytes);
    writeFileSync(join(folder, 'amule.conf'), configuration(nick, folder));
    const env = { PATH: process.env.PATH, HOME: folder, LANG: 'C.UTF-8' };
    const amule = new Amule(host, folder, host.run(['amuled', '-c', folder, '-o'], { env }));
    await amule.shows('status', /eD2k:/);
    return amule;
  }

  /** One run of amulecmd, which remembers a search's results only that long. */
  async run(...commands: string[]): Promise<string> {
    const env = { PATH: process.env.PATH, HOME: this.folder, LANG: 'C.UTF-8' };
    const shell = this.host.run(['amulecmd', '-h', '127.0.0.1', '-P', PASSWORD], { env });
    shell.process.stdin.end([...commands, 'quit', ''].join('\n'));
    await shell.exited;
    return shell.stdout;
  }

  shows(command: string, pattern: RegExp): Promise<RegExpExecArray> {
    return eventually(async () => {
      const output = await this.run(command);
      const match = pattern.exec(output);
      if (!match) throw new Error(`${command} did not show ${pattern}:\n${output}\n${this.daemon.stdout}`);
      return match;
    }, PATIENCE_MS);
  }

  /** Returns `HighID` or `LowID`. */
  async connect(address: string, port: number): Promise<string | undefined> {
    await this.run(`add ed2k://|server|${address}|${port}|/`, 'connect ed2k');
    return (await this.shows('status', /Connected to .* with (\w+ID)/))[1];
  }

  /** Searches again and again, until a result has the word in its name. */
  async finds(word: string): Promise<void> {
    await eventually(async () => {
      await this.run(`search local ${word}`);
      await sleep(SEARCH_EVERY_MS);
      const results = await this.run('results');
      if (!results.includes(word)) throw new Error(`No ${word} in:\n${results}\n${this.daemon.stdout}`);
    }, PATIENCE_MS);
  }

  /** Searches, and downloads the results with these names. */
  async fetch(search: string, names: string[]): Promise<void> {
    await this.run(`search local ${search}`);
    const downloads: string[] = [];
    for (const name of names) {
      downloads.push(`download ${(await this.shows('results', new RegExp(`(\\d+)\\.\\s+${name}`)))[1]}`);
    }
    await this.run('results', ...downloads);
  }

  /** It moves a file here only once it has checked the hash of every part. */
  async downloaded(name: string): Promise<Buffer> {
    try {
      await this.daemon.printed(new RegExp(`Finished downloading: ${name}`), PATIENCE_MS);
    } catch (cause) {
      throw new Error(await this.run('show dl'), { cause });
    }
    return readFile(join(this.folder, 'in', name));
  }
}
