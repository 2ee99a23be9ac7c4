// Simulates hosts on a network that reaches nothing else. Their namespaces are unnamed, and each vanishes with the
// process that holds it open.

import { execFileSync, type SpawnOptionsWithoutStdio, spawn } from 'node:child_process';
import { once } from 'node:events';
import { type AddressInfo, createServer } from 'node:net';
import { packagePath } from '@partyline/runtime';
import { Child, type ServerProcess, scratchFolder } from '@partyline/testkit';

export const PARTYLINE = [process.execPath, packagePath('dist', 'partyline.js')];
const HOLD = ['sh', '-c', 'ip link set lo up && echo held && exec cat'];
/** This script relays its input and output to a port. Unlike netcat, it ends as soon as the far side does. */
const RELAY = `const far = require('node:net').connect(Number(process.argv[2]), process.argv[1]);
  process.stdin.pipe(far).on('error', () => {}).on('close', () => process.stdin.destroy()).pipe(process.stdout);`;
const PATH = `${process.env.PATH}:/usr/sbin:/sbin`;

/** A network namespace with a mount table of its own. Programs in it see themselves as root. */
export class Host {
  readonly #cleanups: (() => unknown)[] = [];

  protected constructor(private readonly holder: Child) {}

  get pid(): string {
    return String(this.holder.process.pid);
  }

  /** Runs a program on this host. It is ended when the host is. */
  run(command: string[], options: SpawnOptionsWithoutStdio = {}): Child {
    const child = new Child('nsenter', this.#entering(command, options.cwd), { env: { PATH }, ...options });
    this.#cleanups.push(() => child.stop());
    return child;
  }

  /** Runs `partyline serve` on this host, with a data folder of its own. */
  async serve(args: string[]): Promise<ServerProcess> {
    const child = this.run([...AS_ORDINARY_USER, ...PARTYLINE, 'serve', ...args, '--data', scratchFolder()]);
    const [line] = await child.printed(/^\{.*"msg":"ready"\}$/m, 200_000);
    return { child, ports: JSON.parse(line).ports };
  }

  shell(script: string): void {
    execFileSync('nsenter', this.#entering(['sh', '-ec', script]), { env: { PATH } });
  }

  /** Returns a loopback port outside the namespace, whose connections this host forwards to `address` and `port`. */
  async tunnel(address: string, port: number): Promise<number> {
    const server = createServer({ allowHalfOpen: true }, (socket) => {
      const relay = spawn('nsenter', this.#entering([process.execPath, '-e', RELAY, address, String(port)]));
      socket.on('error', () => {}).pipe(relay.stdin.on('error', () => {}));
      relay.stdout.pipe(socket);
      socket.on('close', () => relay.kill());
      this.#cleanups.push(() => socket.destroy());
    });
    await once(server.listen(0, '127.0.0.1'), 'listening');
    this.#cleanups.push(() => server.close());
    return (server.address() as AddressInfo).port;
  }

  async close(): Promise<void> {
    await Promise.all(this.#cleanups.splice(0).map((cleanup) => cleanup()));
    await this.holder.stop('SIGKILL');
  }

  protected async inner(): Promise<Host> {
    const holder = this.run(['unshare', '--net', '--mount', ...HOLD]);
    await holder.printed(/held/);
    return new Host(holder);
  }

  #entering(command: string[], cwd: string | URL = '/'): string[] {
    return ['--target', this.pid, '--user', '--preserve-credentials', '--net', '--mount', `--wd=${cwd}`, ...command];
  }
}

/** A /24 whose first address is this host, with a bridge for the others. */
export class Network extends Host {
  #hostCount = 0;

  static async create(address: string): Promise<Network> {
    const holder = new Child('unshare', ['--map-root-user', '--net', '--mount', ...HOLD], { env: { PATH } });
    await holder.printed(/held/);
    const network = new Network(holder);
    network.shell(`ip link add name lan type bridge; ip address add ${address}/24 dev lan; ip link set lan up`);
    return network;
  }

  /** Adds a host to the network. The host must be closed before the network is. */
  async addHost(address: string): Promise<Host> {
    const host = await this.inner();
    const cable = `cable${++this.#hostCount}`;
    this.shell(`ip link add name ${cable} master lan up type veth peer name eth0 netns ${host.pid}`);
    host.shell(`ip address add ${address}/24 dev eth0; ip link set eth0 up`);
    return host;
  }
}

/** A command prefix for a program that refuses to run as root. The files that it makes still belong to us. */
export const AS_ORDINARY_USER = ['unshare', '--map-user=65534', '--map-group=65534'];
