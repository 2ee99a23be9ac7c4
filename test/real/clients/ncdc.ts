// The real ncdc. It needs a terminal, so each one runs in a tmux server of its own.

import { execFile } from 'node:child_process';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { eventually, scratchFolder } from '@partyline/testkit';
import type { Heard, TestClient, TestProtocol } from '../../clients/client.ts';
import type { Host } from './namespace.ts';

const HUB_TAB = 'M-2';
const NEXT_TAB = 'M-3';
const CLOSE_TAB = 'M-c';

export class Ncdc implements TestClient {
  readonly #folder = scratchFolder();
  readonly #socket = join(this.#folder, 'tmux');
  readonly #env = { PATH: process.env.PATH, HOME: this.#folder, LANG: 'C.UTF-8' };
  readonly downloads = scratchFolder();
  readonly #heard: Heard[] = [];
  readonly #linesReadByLog = new Map<string, number>();
  #closing: Promise<unknown> | undefined;

  constructor(
    readonly name: string,
    private readonly host?: Host,
  ) {}

  /** The messages in ncdc's logs. The hub and each correspondent have their own, so order holds only within each. */
  get heard(): Heard[] {
    const logs = join(this.#folder, 'logs');
    for (const log of existsSync(logs) ? readdirSync(logs) : []) {
      const lines = readFileSync(join(logs, log), 'utf8').split('\n').slice(0, -1);
      for (const line of lines.slice(this.#linesReadByLog.get(log))) {
        const [, from, text = ''] = /^\[[^\]]+\] <(\S+)> (.*)$/s.exec(line) ?? [];
        if (from && log.startsWith('#')) this.#heard.push({ kind: 'room', from, text });
        else if (from && log === `~${from}.log`) this.#heard.push({ kind: 'direct', from, text });
      }
      this.#linesReadByLog.set(log, lines.length);
    }
    return this.#heard;
  }

  /** Starts ncdc, enters `commands`, and connects to the hub. */
  async start(hub: string, commands: string[] = []): Promise<void> {
    const size = ['-x', '200', '-y', '100'];
    const session = ['-f', '/dev/null', 'new-session', '-d', ...size, 'ncdc', '-c', this.#folder, '-n'];
    if (this.host) await this.host.run(['tmux', '-S', this.#socket, ...session], { env: this.#env }).exited;
    else await this.#tmux(...session);
    await this.#screenWith(/1:main/);
    const settings = [`/set nick ${this.name}`, `/set download_dir ${this.downloads}`];
    for (const command of [...settings, ...commands, `/open test ${hub}/`]) await this.#enter(command);
    await eventually(async () => {
      if (!(await this.people()).includes(this.name)) throw new Error(`ncdc is not listed:\n${await this.#screen()}`);
    });
  }

  say(text: string): Promise<void> {
    return this.#enter(`/say ${text}`);
  }

  async tell(name: string, text: string): Promise<void> {
    await this.#enter(`/msg ${name} ${text}`);
    await this.#tmux('send-keys', HUB_TAB);
  }

  async people(): Promise<string[]> {
    await this.#enter('/userlist');
    const screen = await this.#screenWith(/Username.*Totals:/s);
    await this.#tmux('send-keys', CLOSE_TAB, HUB_TAB);
    await this.#screenWith(/^(?!.*Totals:)/s);
    const [header = '', ...rows] = screen.slice(screen.indexOf('\n') + 1, screen.indexOf('Totals:')).split('\n');
    const nicks = rows.flatMap((row) => /^\S+/.exec(row.slice(header.indexOf('Username'))) ?? []);
    return nicks.filter((nick) => nick !== 'server');
  }

  /** Searches for one word, and queues the first result. */
  async download(word: string, fileName: string): Promise<void> {
    await this.#enter(`/search ${word}`);
    await this.#screenWith(new RegExp(fileName));
    await this.#tmux('send-keys', 'd', CLOSE_TAB, HUB_TAB);
  }

  /** Fetches a user's file list, and waits for it to show a name. */
  async browse(nick: string, shown: RegExp): Promise<void> {
    await this.#enter(`/browse ${nick}`);
    await this.#screenWith(new RegExp(`3./${nick}`));
    await this.#tmux('send-keys', NEXT_TAB);
    await this.#screenWith(shown);
    await this.#tmux('send-keys', CLOSE_TAB, HUB_TAB);
  }

  async close(): Promise<void> {
    this.#closing ??= this.#tmux('kill-server');
    await this.#closing;
  }

  /** Enters a line through a paste buffer, because tmux gives meaning to some characters in its arguments. */
  async #enter(line: string): Promise<void> {
    await this.#tmux('set-buffer', '--', `${line}\r`, ';', 'paste-buffer', '-d');
  }

  #screen(): Promise<string> {
    return this.#tmux('capture-pane', '-p');
  }

  #screenWith(pattern: RegExp): Promise<string> {
    return eventually(async () => {
      const screen = await this.#screen();
      if (!pattern.test(screen)) throw new Error(`ncdc does not show ${pattern}:\n${screen}`);
      return screen;
    });
  }

  async #tmux(...args: string[]): Promise<string> {
    const { stdout } = await promisify(execFile)('tmux', ['-S', this.#socket, ...args], { env: this.#env });
    return stdout;
  }
}

export const ncdc: TestProtocol = {
  name: 'nmdc',
  echoes: true,
  async connect(deployment, name, replica) {
    const client = new Ncdc(name);
    try {
      await client.start(`dchub://127.0.0.1:${deployment.port('nmdc', replica)}`);
    } catch (error) {
      await client.close().catch(() => {});
      throw error;
    }
    return client;
  },
};
