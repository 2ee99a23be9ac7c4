// The real EiskaltDC++, driven by JSON-RPC. By default it contacts public hosts, so it runs only in a namespace.

import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { eventually, scratchFolder } from '@partyline/testkit';
import type { Host } from './namespace.ts';

const RPC_PORT = 3121;
const INCOMING = { active: 0, passive: 3 };
const PATIENCE_MS = 90_000;

export interface Result {
  Nick: string;
  Filename: string;
  TTH: string;
  'Real Size': string;
}

function settingsFile(settings: Record<string, string | number>): string {
  const elements = Object.entries(settings).map(
    ([name, value]) => `<${name} type="${typeof value === 'number' ? 'int' : 'string'}">${value}</${name}>`,
  );
  return `<?xml version="1.0" encoding="utf-8"?><DCPlusPlus><Settings>${elements.join('')}</Settings></DCPlusPlus>`;
}

export class EiskaltDcpp {
  private constructor(
    private readonly port: number,
    private readonly huburl: string,
    readonly downloads: string,
  ) {}

  /** Starts a client that refuses transfers without TLS. It ends when its host does. */
  static async start(host: Host, nick: string, mode: keyof typeof INCOMING, hub: string): Promise<EiskaltDcpp> {
    const [folder, downloads] = [scratchFolder(), scratchFolder()];
    const settings = {
      Nick: nick,
      DownloadDirectory: `${downloads}/`,
      HublistServers: 'http://127.0.0.1:1/',
      UseDHT: 0,
      EnableDynDNS: 0,
      AutoDetectIncomingConnection: 0,
      IncomingConnections: INCOMING[mode],
      MinimumSearchInterval: 2,
      HashingStartDelay: 0,
    };
    writeFileSync(join(folder, 'DCPlusPlus.xml'), settingsFile(settings));
    const env = { PATH: process.env.PATH, HOME: folder, LANG: 'C.UTF-8' };
    host.run(['eiskaltdcpp-daemon', '-c', folder, '-L', '127.0.0.1', '-P', String(RPC_PORT)], { env });
    const client = new EiskaltDcpp(await host.tunnel('127.0.0.1', RPC_PORT), hub, downloads);
    await eventually(() => client.#call('hub.add', { huburl: hub, enc: 'UTF-8' }), PATIENCE_MS);
    await eventually(async () => {
      if (!(await client.people()).includes(nick)) throw new Error(`${nick} is not listed: ${await client.chat()}`);
    }, PATIENCE_MS);
    return client;
  }

  async people(): Promise<string[]> {
    return (await this.#call<string>('hub.getusers', { huburl: this.huburl, separator: ' ' })).trim().split(' ');
  }

  chat(): Promise<string> {
    return this.#call('hub.getchat', { huburl: this.huburl, separator: '\n' });
  }

  async share(folder: string): Promise<void> {
    await this.#call('share.add', { directory: `${folder}/`, virtname: 'pub' });
    await this.#call('share.refresh');
  }

  /** Searches again and again until someone has the file, since they may still be hashing it. */
  find(word: string): Promise<Result> {
    return eventually(async () => {
      await this.#call('search.send', { searchstring: word });
      return eventually(async () => {
        const [result] = (await this.#call<Result[] | null>('search.getresults')) ?? [];
        if (!result?.Filename.includes(word)) throw new Error(`Nothing was found for ${word}: ${await this.chat()}`);
        return result;
      }, 5000);
    }, PATIENCE_MS);
  }

  /** A queued file gets its source from the next search. */
  async download(word: string): Promise<Result> {
    const result = await this.find(word);
    const magnet = `magnet:?xt=urn:tree:tiger:${result.TTH}&xl=${result['Real Size']}&dn=${result.Filename}`;
    await this.#call('magnet.add', { magnet, directory: `${this.downloads}/` });
    return this.find(word);
  }

  /** Fetches a user's file list, and resolves once all of it has arrived. */
  async fetchList(nick: string): Promise<void> {
    await this.#call('list.download', { huburl: this.huburl, nick });
    await eventually(async () => {
      const lists = await this.#call<string>('list.local', { separator: ' ' });
      if (!lists.includes(`${nick}.`)) throw new Error(`It has no list of ${nick}, only: ${lists}`);
    }, PATIENCE_MS);
  }

  async #call<Answer>(method: string, params = {}): Promise<Answer> {
    const body = JSON.stringify({ jsonrpc: '2.0', id: 1, method, params });
    const response = await fetch(`http://127.0.0.1:${this.port}/`, { method: 'POST', body });
    const { result, error } = (await response.json()) as { result: Answer; error?: unknown };
    if (error) throw new Error(`${method} failed: ${JSON.stringify(error)}`);
    return result;
  }
}
