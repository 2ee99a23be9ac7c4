import { readFileSync } from 'node:fs';
import { request as http, type IncomingMessage } from 'node:http';
import { request as https } from 'node:https';
import type { Readable } from 'node:stream';
import { json } from 'node:stream/consumers';
import {
  Catalog,
  DataFolder,
  errorText,
  hostAndPort,
  type LoadedSettings,
  loadSettings,
  StartupError,
} from '@partyline/runtime';
import { adminService } from '../../../services/admin/index.ts';
import type { Description } from './routes.ts';

/** Matches the flags that say how to reach the server. Any other flag belongs to the route. */
const SETTING_FLAG = /^(--(?:url|config|data|port-offset|admin-(?:host|port|token)))(?:=(.*))?$/s;

export interface ApiRequest {
  method: string;
  path: string;
  query: Record<string, string>;
  body?: object;
  upload?: { bytes: Readable; size: number };
}

/**
 * Reads the settings, at first with the admin service's alone. The other services take long to load, and are needed
 * only to make sense of a file or variable that names them.
 */
async function readSettings(flags: string[]): Promise<LoadedSettings> {
  try {
    return loadSettings(new Catalog({ admin: adminService.settings }), flags, process.env);
  } catch {
    return loadSettings((await import('../../services.ts')).catalog, flags, process.env);
  }
}

function readToken(data: string): string {
  const path = new DataFolder(data).path('admin-token');
  try {
    return readFileSync(path, 'utf8').trim();
  } catch (error) {
    throw new StartupError(
      `Cannot read the token in ${path}: ${errorText(error)}. Give --data, or set PARTYLINE_ADMIN_TOKEN.`,
    );
  }
}

export class AdminClient {
  private constructor(
    private readonly base: string,
    private readonly token: string,
  ) {}

  /** Returns a client for the server that `args` point to, and as `rest` the arguments that it did not use. */
  static async fromArguments(args: string[]): Promise<{ client: AdminClient; rest: string[] }> {
    const rest: string[] = [];
    const flags: string[] = [];
    let url: string | undefined;
    const waiting = [...args];
    for (let arg = waiting.shift(); arg !== undefined; arg = waiting.shift()) {
      const [, flag, inline] = SETTING_FLAG.exec(arg) ?? [];
      const value = flag && (inline ?? waiting.shift());
      if (flag === undefined) rest.push(arg);
      else if (value === undefined) throw new StartupError(`${flag} needs a value.`);
      else if (flag === '--url') url = value;
      else flags.push(`${flag}=${value}`);
    }
    if (url !== undefined && !(/^https?:\/\//.test(url) && URL.canParse(url))) {
      throw new StartupError(`--url must begin with http:// or https://, not ${url}.`);
    }
    const { general, sections } = await readSettings(flags);
    const host = String(sections.admin?.host)
      .replace(/^0\.0\.0\.0$/, '127.0.0.1')
      .replace(/^::$/, '::1');
    const base = url?.replace(/\/(api\/v1\/?)?$/, '') ?? `http://${hostAndPort(host, Number(sections.admin?.port))}`;
    return { client: new AdminClient(base, general.adminToken || readToken(general.data)), rest };
  }

  async description(): Promise<Description> {
    const response = await this.send({ method: 'GET', path: '/api/v1/openapi.json', query: {} });
    const description = (await json(response).catch(() => undefined)) as Description | undefined;
    if (!description?.paths) throw new StartupError(`What answers at ${this.base} is not Partyline's admin API.`);
    return description;
  }

  /**
   * Sends a request, and throws unless it succeeds. It avoids `fetch`, which refuses some ports and gives up on a slow
   * answer.
   */
  async send({ method, path, query, body, upload }: ApiRequest): Promise<IncomingMessage> {
    const search = new URLSearchParams(query).toString();
    const text = body && JSON.stringify(body);
    const headers = {
      authorization: `Bearer ${this.token}`,
      ...(text && { 'content-type': 'application/json', 'content-length': Buffer.byteLength(text) }),
      ...(upload && { 'content-type': 'application/octet-stream', 'content-length': upload.size }),
    };
    const response = await new Promise<IncomingMessage>((resolve, reject) => {
      const open = this.base.startsWith('https:') ? https : http;
      // The path is passed apart from the URL, because a URL would resolve a name such as `..` away.
      const target = new URL(this.base).pathname.replace(/\/$/, '') + path + (search && `?${search}`);
      const request = open(this.base, { method, headers, path: target }, resolve).on('error', reject);
      if (upload) upload.bytes.on('error', reject).pipe(request);
      else request.end(text);
    }).catch((error) => {
      throw new StartupError(
        `Cannot reach the admin API at ${this.base}: ${errorText(error)}. Start the server, or give --port-offset or --url.`,
      );
    });

    const { statusCode = 0 } = response;
    if (statusCode < 300) return response;
    if (statusCode === 401)
      throw new StartupError(
        `The server at ${this.base} does not accept the token. Check --data or PARTYLINE_ADMIN_TOKEN.`,
      );
    const problem = (await json(response).catch(() => undefined)) as { detail?: string } | undefined;
    throw new StartupError(`${problem?.detail ?? `${this.base} answered ${response.statusMessage}`} (${statusCode}).`);
  }
}
