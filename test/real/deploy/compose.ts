// Runs docker-compose.yml without a container engine. Each container is a local program on a host of its own,
// with the command, environment, address and health check that the file gives it, and a name server knows them all.

import { execFileSync } from 'node:child_process';
import { mkdirSync, readdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { isAbsolute, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { packagePath } from '@partyline/runtime';
import { type Child, eventually, scratchFolder } from '@partyline/testkit';
import { parse } from 'yaml';
import { AS_ORDINARY_USER, type Host, Network } from '../clients/namespace.ts';

const START_MS = 200_000;
const POSTGRES_DATA = '/var/lib/postgresql/data';

export interface ComposeService {
  image: string;
  command: string[];
  environment?: Record<string, string>;
  volumes?: string[];
  /** The published ports, such as `127.0.0.1:5060:5060/udp`. */
  ports?: string[];
  networks?: { default: { ipv4_address: string } };
  depends_on?: Record<string, unknown>;
  healthcheck: { test: string[] };
}

export interface ComposeFile {
  services: Record<string, ComposeService>;
  networks: { default: { ipam: { config: [{ subnet: string }] } } };
}

export interface Container {
  name: string;
  address: string;
  host: Host;
  child: Child;
}

/** Returns docker-compose.yml as Compose itself reads it: checked, and with anchors and variables filled in. */
export function readCompose(variables: Record<string, string>): ComposeFile {
  const env = { PATH: process.env.PATH, ...variables };
  return parse(
    execFileSync('docker-compose', ['config'], { cwd: packagePath(), env, encoding: 'utf8', stdio: 'pipe' }),
  );
}

/** Returns a service's published ports in forms such as `5060` and `5060/udp`. */
export function publishedPorts({ ports = [] }: ComposeService): string[] {
  return ports.map((port) => port.replace(/.*:|\/tcp$/g, ''));
}

export function imageEnvironment(dockerfile: string): Record<string, string> {
  const pairs = /^ENV (.*)/m.exec(dockerfile)?.[1]?.split(' ') ?? [];
  return Object.fromEntries(pairs.map((pair) => pair.split('=')));
}

export class Compose {
  readonly containers: Container[] = [];
  readonly #folder = scratchFolder();
  readonly #addresses = new Map<string, string[]>();

  private constructor(
    private readonly file: ComposeFile,
    private readonly imageVariables: Record<string, string>,
    /** The machine that the containers run on. */
    readonly machine: Network,
    private readonly prefix: string,
  ) {}

  static async create(file: ComposeFile, imageVariables: Record<string, string>): Promise<Compose> {
    const prefix = file.networks.default.ipam.config[0].subnet.replace(/\d+\/24$/, '');
    return new Compose(file, imageVariables, await Network.create(`${prefix}1`), prefix);
  }

  /** Does what `docker compose up --wait` does, with `--scale` for the services in `scale`. */
  async up(scale: Record<string, number>): Promise<void> {
    let last = 128;
    for (const [name, { networks }] of Object.entries(this.file.services)) {
      const next = (): string => networks?.default.ipv4_address ?? `${this.prefix}${++last}`;
      this.#addresses.set(name, Array.from({ length: scale[name] ?? 1 }, next));
    }
    const hosts = [...this.#addresses].flatMap(([name, addresses]) => addresses.map((at) => `${at} ${name}\n`));
    writeFileSync(join(this.#folder, 'hosts'), hosts.join(''));
    writeFileSync(join(this.#folder, 'resolv.conf'), `nameserver ${this.prefix}1\n`);
    symlinkSync(packagePath('dist', 'partyline.js'), join(this.#folder, 'partyline'));
    const flags = ['--no-daemon', '--conf-file=', '--no-resolv', '--no-hosts', '--local=/#/'];
    await this.machine.run(['dnsmasq', ...flags, `--addn-hosts=${this.#folder}/hosts`]).printed(/read .*hosts/);

    for (const name of Object.keys(this.file.services)) await this.#start(name);
  }

  /** Stops the last to have started first, as Compose does. */
  async down(): Promise<void> {
    for (const { host } of this.containers.toReversed()) await host.close();
    await this.machine.close();
  }

  /** Starts a service. Containers start one at a time, or on a small machine they would wait past their timeouts. */
  async #start(name: string): Promise<void> {
    if (this.containers.some((container) => container.name === name)) return;
    const service = this.file.services[name] as ComposeService;
    for (const needed of Object.keys(service.depends_on ?? {})) await this.#start(needed);
    for (const address of this.#addresses.get(name) ?? []) await this.#run(name, service, address);
  }

  async #run(name: string, service: ComposeService, address: string): Promise<void> {
    const host = await this.machine.addHost(address);
    host.shell(`mount --bind ${this.#folder}/resolv.conf /etc/resolv.conf`);
    const mounted = this.#mounts(service);
    const { command, variables } = this.#entryPoint(service);
    const given = Object.entries({ ...variables, ...service.environment });
    const env = { PATH: this.#path(), ...Object.fromEntries(given.map(([key, value]) => [key, mounted(value)])) };
    const child = host.run(command.map(mounted), { env });
    this.containers.push({ name, address, host, child });

    const isHealthy = async (): Promise<void> => {
      if ((await host.run(service.healthcheck.test.slice(1), { env }).exited) === 0) return;
      await sleep(200);
      throw new Error(`${name} is not healthy:\n${child.stdout}${child.stderr}`);
    };
    const ended = child.exited.then(() => Promise.reject(new Error(`${name} ended:\n${child.stdout}${child.stderr}`)));
    await Promise.race([eventually(isHealthy, START_MS), ended]);
  }

  /** Returns a function that turns a path in a mounted volume into the path of the same file on this machine. */
  #mounts({ volumes = [] }: ComposeService): (value: string) => string {
    const sources = new Map<string, string>();
    for (const [source = '', target = ''] of volumes.map((volume) => volume.split(':'))) {
      const path = isAbsolute(source) ? source : join(this.#folder, source);
      if (path !== source) mkdirSync(path, { recursive: true, mode: 0o700 });
      sources.set(target, path);
    }
    return (value) => sources.get(value) ?? value;
  }

  /** Returns the local command and variables that do what the service's image would do. */
  #entryPoint({ image, command }: ComposeService): { command: string[]; variables: Record<string, string> } {
    if (image.startsWith('partyline:')) return { command: ['partyline', ...command], variables: this.imageVariables };
    if (!image.startsWith('postgres:')) return { command, variables: {} };
    const script = `
      initdb --username="$POSTGRES_USER" --pwfile=<(echo "$POSTGRES_PASSWORD") --encoding=UTF8 --no-sync
      echo "create database $POSTGRES_USER" | postgres --single postgres
      echo 'host all all all scram-sha-256' >> "$PGDATA/pg_hba.conf"
      exec "$@" -c listen_addresses='*' -c unix_socket_directories=`;
    return {
      command: [...AS_ORDINARY_USER, 'bash', '-ec', script, '-', ...command],
      variables: { PGDATA: POSTGRES_DATA },
    };
  }

  #path(): string {
    const postgres = readdirSync('/usr/lib/postgresql').map((version) => `/usr/lib/postgresql/${version}/bin`);
    return [this.#folder, ...postgres, process.env.PATH, '/usr/sbin'].join(':');
  }
}
