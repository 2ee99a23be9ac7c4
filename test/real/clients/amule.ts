// aMule's daemon, driven through amulecmd. It calls public hosts by default, so it runs only on a namespace's host.

import { createHash } from 'node:crypto';
import { mkdirSync, writeFileSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { type Child, eventually, scratchFolder } from '@partyline/testkit';
import type { Host } from './namespace.ts';

export const AMULE_PORT = 4662;
const POLL_MS = 2000;
const STALLED_MS = 20_000;
const PASSWORD = 'test';
/** The wait is long because aMule first offers its files a minute after it starts. */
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
  #daemon!: Child;
  #serverLink = '';

  private constructor(
    private readonly host: Host,
    private readonly folder: string,
  ) {}

  static async start(host: Host, nick: string, shared: Record<string, Buffer> = {}): Promise<Amule> {
    const folder = scratchFolder();
    for (const name of ['in', 'tmp']) mkdirSync(join(folder, name));
    for (const [name, bytes] of Object.entries(shared)) writeFileSync(join(folder, 'in', name), bytes);
    writeFileSync(join(folder, 'amule.conf'), configuration(nick, folder));
    const amule = new Amule(host, folder);
    await amule.#launch();
    return amule;
  }

  /** Gives the commands to one run of amulecmd, which forgets a search's results when it exits. */
  async run(...commands: string[]): Promise<string> {
    const shell = this.#spawn(['amulecmd', '-h', '127.0.0.1', '-P', PASSWORD]);
    shell.process.stdin.end([...commands, 'quit', ''].join('\n'));
    await shell.exited;
    return shell.stdout;
  }

  shows(command: string, pattern: RegExp): Promise<RegExpExecArray> {
    return eventually(async () => {
      const output = await this.run(command);
      const match = pattern.exec(output);
      if (!match) throw new Error(`${command} did not show ${pattern}:\n${output}\n${this.#daemon.stdout}`);
      return match;
    }, PATIENCE_MS);
  }

  /** Connects, and returns `HighID` or `LowID`. This also ends aMule's five minutes' wait between source requests. */
  async connect(serverLink = this.#serverLink): Promise<string | undefined> {
    this.#serverLink = serverLink;
    await this.run('disconnect ed2k', `add ${serverLink}`, 'connect ed2k');
    return (await this.shows('status', /Connected to .* with (\w+ID)/))[1];
  }

  /** Searches until the file is found, and downloads it. aMule checks the hash of every part. */
  async fetch(words: string, name: string): Promise<Buffer> {
    const number = await eventually(async () => {
      await this.run(`search local ${words}`);
      await sleep(POLL_MS);
      const results = await this.run('results');
      const found = new RegExp(`(\\d+)\\.\\s+${name}`).exec(results);
      if (!found) throw new Error(`No ${name} in:\n${results}\n${this.#daemon.stdout}`);
      return found[1];
    }, PATIENCE_MS);
    await this.run('results', `download ${number}`);
    await this.#finished(name);
    return readFile(join(this.folder, 'in', name));
  }

  /** On a busy machine aMule 2.3.3 may stop reading a socket for good, also one to another aMule. A restart resumes. */
  async #finished(name: string): Promise<void> {
    let [progress, movedAt] = ['', performance.now()];
    for (const giveUpAt = movedAt + PATIENCE_MS; !this.#daemon.stdout.includes(`Finished downloading: ${name}`); ) {
      const list = await this.run('show dl');
      if (performance.now() > giveUpAt) throw new Error(`${name} did not arrive:\n${list}\n${this.#daemon.stdout}`);
      const now = /([\d.]+)%.* - Downloading/.exec(list)?.[1] ?? '';
      if (now === '' || now !== progress) [progress, movedAt] = [now, performance.now()];
      if (performance.now() - movedAt > STALLED_MS) {
        console.warn(`aMule stalled at ${progress}% of ${name}, and is restarted`);
        await this.#daemon.stop();
        await this.#launch();
        await this.connect();
        progress = '';
      }
      await sleep(POLL_MS);
    }
  }

  async #launch(): Promise<void> {
    // As a batch job on one core, its threads seldom interrupt one another, and so seldom race.
    this.#daemon = this.#spawn(['taskset', '-c', '0', 'chrt', '--batch', '0', 'amuled', '-c', this.folder, '-o']);
    await this.shows('status', /eD2k:/);
  }

  #spawn(command: string[]): Child {
    return this.host.run(command, { env: { PATH: process.env.PATH, HOME: this.folder, LANG: 'C.UTF-8' } });
  }
}
