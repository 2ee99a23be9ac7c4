// The real ncdc. It needs a terminal, so each one runs in a tmux server of its own.

import { execFile } from 'node:child_process';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { eventually, scratchFolder } from '@partyline/testkit';
import type { Heard, TestClient, TestProtocol } from '../../clients/client.ts';

const HUB_TAB = 'M-2';
const CLOSE_TAB = 'M-c';

class Ncdc implements TestClient {
  readonly #folder = scratchFolder();
  readonly #heard: Heard[] = [];
  readonly #linesReadByLog = new Map<string, number>();
  #closing: Promise<unknown> | undefined;

  constructor(readonly name: string) {}

  /** From ncdc's logs, one for the hub and one for each correspondent. The order holds within each. */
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

  async start(port: number): Promise<void> {
    const size = ['-x', '200', '-y', '100'];
    await this.#tmux('-f', '/dev/null', 'new-session', '-d', ...size, 'ncdc', '-c', this.#folder, '-n');
    await this.#screenWith(/1:main/);
    await this.#enter(`/set nick ${this.name}`);
    await this.#enter(`/open test dchub://127.0.0.1:${port}/`);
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
    return rows.flatMap((row) => /^\S+/.exec(row.slice(header.indexOf('Username'))) ?? []);
  }

  async close(): Promise<void> {
    this.#closing ??= this.#tmux('kill-server');
    await this.#closing;
  }

  /** Through a buffer, because tmux gives meaning to some characters in its arguments. */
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
    const env = { PATH: process.env.PATH, HOME: this.#folder, LANG: 'C.UTF-8' };
    const { stdout } = await promisify(execFile)('tmux', ['-S', join(this.#folder, 'tmux'), ...args], { env });
    return stdout;
  }
}

export const ncdc: TestProtocol = {
  name: 'nmdc',
  echoes: true,
  async connect(deployment, name, replica) {
    const client = new Ncdc(name);
    try {
      await client.start(deployment.port('nmdc', replica));
    } catch (error) {
      await client.close().catch(() => {});
      throw error;
    }
    return client;
  },
};
