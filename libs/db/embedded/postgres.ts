import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { chmod, mkdir, mkdtemp, open, readdir, readFile, rename, rm, stat, statfs, writeFile } from 'node:fs/promises';
import { type AddressInfo, createServer } from 'node:net';
import { dirname, join } from 'node:path';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { type DataFolder, errorCode, errorText, StartupError } from '@partyline/runtime';
import { withConnection } from '../connect.ts';
import { Launcher } from './launcher.ts';
import { forgetPostmaster, isAlive, runningPostmaster } from './postmaster-file.ts';

const USER = 'partyline';
const START_TIMEOUT_MS = 120_000;
const MAX_LAUNCHES = 10;
const MAX_LOG_BYTES = 10 * 1024 * 1024;
const WAL_SEGMENT_BYTES = 16 * 1024 * 1024;
const WRONG_PASSWORD = '28P01';
/** A draft's name holds the id of the process that is filling it. Earlier versions left that out. */
const DRAFT_NAME = /^postgres-draft-(?:(\d+)-)?\w+$/;

/** Runs a real PostgreSQL in the data folder, on loopback. One that an earlier process left running is taken over. */
export class EmbeddedPostgres {
  readonly #folder: string;
  readonly #logFile: string;
  #port = 0;
  /** Whether this process started the server, as opposed to finding it running. */
  #launched = false;

  private constructor(
    data: DataFolder,
    private readonly launcher: Launcher,
    private readonly password: string,
  ) {
    this.#folder = data.path('postgres');
    this.#logFile = data.path('postgres.log');
  }

  static async start(data: DataFolder): Promise<EmbeddedPostgres> {
    const postgres = new EmbeddedPostgres(data, await Launcher.find(), await data.randomSecret('postgres-password'));
    await postgres.#removeAbandonedDrafts();
    if (!existsSync(postgres.#folder)) await postgres.#initialize();
    await postgres.#bringUp().catch(async (error) => {
      if (postgres.#launched) await postgres.stop();
      throw error;
    });
    return postgres;
  }

  get url(): string {
    return `postgres://${USER}:${this.password}@127.0.0.1:${this.#port}/postgres`;
  }

  /** Starts the server again, on the same port, if it has stopped. Returns whether it had. */
  async revive(): Promise<boolean> {
    if (await runningPostmaster(this.#folder)) return false;
    await this.#bringUp();
    return true;
  }

  async stop(): Promise<void> {
    const postmaster = await runningPostmaster(this.#folder);
    if (postmaster) await this.launcher.interrupt(postmaster.pid);
    while (postmaster && (await runningPostmaster(this.#folder))?.pid === postmaster.pid) await sleep(20);
  }

  /** Removes the drafts of processes that were killed before they could remove their own. */
  async #removeAbandonedDrafts(): Promise<void> {
    const root = dirname(this.#folder);
    for (const name of await readdir(root)) {
      const [draft, pid] = DRAFT_NAME.exec(name) ?? [];
      if (draft && !(pid && isAlive(Number(pid))))
        await rm(join(root, draft), { recursive: true, force: true, maxRetries: 5 });
    }
  }

  /** Creates the database in a draft folder and renames it, so that an interrupted start leaves nothing half made. */
  async #initialize(): Promise<void> {
    const draft = await mkdtemp(`${this.#folder}-draft-${process.pid}-`);
    try {
      const cluster = join(draft, 'cluster');
      const passwordFile = join(draft, 'password');
      await mkdir(cluster);
      await writeFile(passwordFile, this.password);
      await this.launcher.handOver(draft);
      const password = await open(passwordFile);
      const args = [
        `--pgdata=${this.launcher.pathTo(cluster, 'cwd')}`,
        `--pwfile=${this.launcher.pathTo(passwordFile, 'fd/0')}`,
        `--username=${USER}`,
        '--auth=scram-sha-256',
        '--encoding=UTF8',
        '--locale=C',
      ];
      const initdb = this.launcher.run('initdb', args, { cwd: cluster, stdio: [password.fd, 'ignore', 'pipe'] });
      const ended = Promise.all([initdb.stderr && text(initdb.stderr), once(initdb, 'exit')]);
      const [complaint, [status]] = await ended.finally(() => password.close());
      if (status !== 0) throw new Error(complaint?.trim().split('\n')[0]);
      await rename(cluster, this.#folder);
    } catch (error) {
      // Another process may have won the race to make it.
      if (!existsSync(this.#folder)) throw this.#failure(errorText(error));
    } finally {
      await rm(draft, { recursive: true, force: true });
    }
  }

  async #bringUp(): Promise<void> {
    // A copied folder's lock file names the original's server. This identity tells the two servers apart.
    const { dev, ino } = await stat(this.#folder);
    const identity = `partyline-${dev}-${ino}`;
    let launches = 0;
    let launchRunning = false;

    for (const giveUpAt = Date.now() + START_TIMEOUT_MS; Date.now() < giveUpAt; await sleep(25)) {
      const postmaster = await runningPostmaster(this.#folder);
      if (postmaster) {
        this.#port = postmaster.port;
        const answer = await this.#askIdentity();
        if (answer === identity) return;
        if (answer === undefined) continue;
        await forgetPostmaster(this.#folder);
        this.#port = 0;
      } else if (!launchRunning) {
        if (++launches > MAX_LAUNCHES) break;
        launchRunning = true;
        // The pause gives the children of a killed server time to notice and go.
        await this.#launch(identity, () => {
          setTimeout(() => {
            launchRunning = false;
          }, 300);
        });
      }
    }
    // A full disk is checked for separately, because the server could not have written that to its log.
    const { bavail, bsize } = await statfs(this.#folder);
    if (bavail * bsize < WAL_SEGMENT_BYTES) throw this.#failure('its disk is full');
    const log = await readFile(this.#logFile, 'utf8').catch(() => '');
    throw this.#failure(log.match(/(?<=(FATAL|PANIC): +)\S.*/g)?.at(-1) ?? `see ${this.#logFile}`);
  }

  /** Returns the server's cluster name, or undefined while it does not take connections. */
  async #askIdentity(): Promise<string | undefined> {
    try {
      return await withConnection(this.url, async (db) => (await db.query('show cluster_name')).rows[0].cluster_name);
    } catch (error) {
      if (errorCode(error) === WRONG_PASSWORD) throw this.#failure('the file postgres-password does not belong to it');
      return undefined;
    }
  }

  async #launch(identity: string, onExit: () => void): Promise<void> {
    await this.launcher.handOver(this.#folder);
    await chmod(this.#folder, 0o700);
    const options = {
      port: this.#port || (await freePort()),
      listen_addresses: '127.0.0.1',
      unix_socket_directories: '',
      cluster_name: identity,
      log_checkpoints: 'off',
    };
    const logBytes = (await stat(this.#logFile).catch(() => undefined))?.size ?? 0;
    const log = await open(this.#logFile, logBytes > MAX_LOG_BYTES ? 'w' : 'a', 0o600);
    // The server is detached, so that Ctrl-C reaches only us and the database is the last thing to stop.
    this.#launched = true;
    this.launcher
      .startServer(this.#folder, options, {
        cwd: this.#folder,
        stdio: ['ignore', log.fd, log.fd],
        detached: true,
      })
      .once('exit', onExit)
      .once('error', onExit)
      .unref();
    await log.close();
  }

  #failure(cause: string): StartupError {
    return new StartupError(
      `The embedded database in ${this.#folder} did not start: ${cause}. Put that right, or set PARTYLINE_DATABASE_URL.`,
    );
  }
}

async function freePort(): Promise<number> {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  await once(server.close(), 'close');
  return port;
}
