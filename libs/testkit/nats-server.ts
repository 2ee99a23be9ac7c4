import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, readdirSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, dirname, join } from 'node:path';
import { packagePath } from '@partyline/runtime';
import { Child } from './child.ts';

const HOW_TO_INSTALL =
  'Install nats-server (apt install nats-server, brew install nats-server), or set NATS_SERVER to it.';

/** Unpacks Debian's package into the cache, which needs no privileges. */
function unpack(target: string): void {
  mkdirSync(packagePath('.cache'), { recursive: true });
  const cwd = mkdtempSync(packagePath('.cache', 'nats-'));
  try {
    mkdirSync(join(cwd, 'lists', 'partial'), { recursive: true });
    const privateLists = ['-qq', '-o', `Dir::State::Lists=${cwd}/lists`, '-o', `Dir::Cache=${cwd}`];
    const apt = (...args: string[]): unknown => execFileSync('apt-get', args, { cwd, stdio: 'pipe' });
    try {
      apt('download', 'nats-server');
    } catch {
      apt(...privateLists, 'update');
      apt(...privateLists, 'download', 'nats-server');
    }
    const archive = readdirSync(cwd).find((name) => name.endsWith('.deb')) ?? '';
    execFileSync('dpkg-deb', ['--extract', archive, 'root'], { cwd });
    renameSync(join(cwd, 'root/usr/sbin/nats-server'), target);
  } catch (cause) {
    throw new Error(`The cluster tests need nats-server. ${HOW_TO_INSTALL}`, { cause });
  } finally {
    rmSync(cwd, { recursive: true, force: true });
  }
}

export function findNatsServer(): string {
  if (process.env.NATS_SERVER) return process.env.NATS_SERVER;
  const cached = packagePath('.cache', 'nats-server');
  const folders = [...(process.env.PATH ?? '').split(delimiter), '/usr/sbin'];
  const found = [...folders.map((folder) => join(folder, 'nats-server')), cached].find((path) => existsSync(path));
  if (!found) unpack(cached);
  return found ?? cached;
}

export class NatsServer {
  #child: Child | undefined;
  #port = -1;

  private constructor(private readonly configFile: string | undefined) {}

  /** With a `config`, the server gets a configuration file, which `reconfigure` can replace. */
  static async start(config?: string): Promise<NatsServer> {
    const server = new NatsServer(
      config === undefined ? undefined : join(mkdtempSync(join(tmpdir(), 'nats-')), 'nats.conf'),
    );
    if (server.configFile) writeFileSync(server.configFile, config ?? '');
    await server.resume();
    return server;
  }

  get url(): string {
    return `nats://127.0.0.1:${this.#port}`;
  }

  get pid(): number | undefined {
    return this.#child?.process.pid;
  }

  /** Starts the server. After `stop`, it comes back on the same port. */
  async resume(): Promise<void> {
    const config = this.configFile ? ['--config', this.configFile] : [];
    this.#child = new Child(findNatsServer(), ['--addr', '127.0.0.1', `--port=${this.#port}`, ...config]);
    const [, port] = await this.#child.printed(/client connections on [\d.]+:(\d+).*Server is ready/s);
    this.#port = Number(port);
  }

  /** Restarts the server on the same port with another configuration. */
  async reconfigure(config: string): Promise<void> {
    if (!this.configFile) throw new Error('This server was started without a configuration');
    await this.stop();
    writeFileSync(this.configFile, config);
    await this.resume();
  }

  async stop(): Promise<void> {
    await this.#child?.stop('SIGKILL');
  }

  /** Stops the server for good, and removes its configuration file. */
  async remove(): Promise<void> {
    await this.stop();
    if (this.configFile) rmSync(dirname(this.configFile), { recursive: true, force: true });
  }
}
