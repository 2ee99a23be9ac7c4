import type { IncomingMessage } from 'node:http';
import { createInterface } from 'node:readline';
import { json as readJson } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import type { Page } from '@partyline/model';
import { errorText, formatTable, StartupError } from '@partyline/runtime';
import type { AdminClient, ApiRequest } from './client.ts';
import { kebab } from './routes.ts';

const MAX_COLUMNS = 8;
const HEX_PER_LINE = 16;

type Item = Record<string, unknown>;

/** Escapes control characters, so that text which users wrote cannot steer the operator's terminal. */
function printable(text: string): string {
  return text.replace(/[\p{Cc}\u202a-\u202e\u2066-\u2069]/gu, (character) => {
    const known = { '\n': '\\n', '\r': '\\r', '\t': '\\t' }[character];
    return known ?? `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
  });
}

function formatCell(value: unknown): string {
  if (value === null || value === undefined) return '-';
  if (typeof value === 'boolean') return value ? 'yes' : 'no';
  if (Array.isArray(value)) return value.map(formatCell).join(',');
  if (typeof value !== 'object') return printable(String(value));
  return Object.entries(value)
    .map(
      ([key, field]) =>
        `${printable(key)}=${field && typeof field === 'object' ? `(${formatCell(field)})` : formatCell(field)}`,
    )
    .join(' ');
}

function formatItems(items: Item[]): string {
  if (items.length === 0) return 'None.';
  const filled = Object.keys(items[0] ?? {}).filter((key) =>
    items.some((item) => item[key] !== null && item[key] !== ''),
  );
  const columns = filled.slice(0, MAX_COLUMNS);
  const rows = items.map((item) => columns.map((column) => formatCell(item[column])));
  return formatTable([columns.map((column) => kebab(column).toUpperCase()), ...rows], '');
}

function formatFields(item: Item): string {
  const rows = Object.entries(item).map(([key, value]) => [kebab(key), formatCell(value)]);
  return formatTable(rows, '');
}

function hexDump(hex: string): string[] {
  const lines = hex.match(new RegExp(`.{1,${2 * HEX_PER_LINE}}`, 'g')) ?? [];
  return lines.map((line) => {
    const bytes = line.match(/../g) ?? [];
    const text = bytes.map((byte) => (byte === '**' ? '*' : String.fromCharCode(Number.parseInt(byte, 16))));
    return `    ${bytes.join(' ').padEnd(3 * HEX_PER_LINE)} ${text.join('').replace(/[^ -~]/g, '.')}`;
  });
}

function eventLines({ at = '', type, hex, decoded, ...rest }: Item): string {
  const heading = `${String(at).slice(11, 23)} ${String(type).padEnd(8)} ${formatCell(rest)}`;
  const bytes =
    typeof hex === 'string' ? hexDump(hex) : 'size' in rest ? ['    (bytes withheld: they may hold a credential)'] : [];
  return [heading, ...(decoded === undefined ? [] : [`    ${formatCell(decoded)}`]), ...bytes].join('\n');
}

async function printEvents(response: IncomingMessage, json: boolean): Promise<never> {
  console.error('Watching. Ctrl-C stops.');
  const lines = createInterface({ input: response });
  lines.on('line', (line) => {
    if (line.startsWith('data: ')) console.log(json ? line.slice(6) : eventLines(JSON.parse(line.slice(6))));
  });
  await new Promise((resolve) => lines.on('close', resolve).on('error', resolve));
  throw new StartupError('The server has ended the stream.');
}

/** Fetches the remaining pages of a list, unless `--limit` asked for just one page. */
async function fetchAllPages(client: AdminClient, request: ApiRequest, first: Page<Item>): Promise<Page<Item>> {
  let { items, next } = first;
  while (next !== null && request.query.limit === undefined) {
    const query = { ...request.query, cursor: next, limit: '1000' };
    const page = (await readJson(await client.send({ ...request, query }))) as Page<Item>;
    [items, next] = [items.concat(page.items), page.next];
  }
  return { items, next };
}

export async function printAnswer(client: AdminClient, request: ApiRequest, json: boolean): Promise<void> {
  const response = await client.send(request);
  const type = response.headers['content-type'] ?? '';
  if (type.startsWith('text/event-stream')) return printEvents(response, json);
  // A downloaded file can be JSON too, and only its Content-Disposition header tells it from an answer.
  if (!type.startsWith('application/json') || response.headers['content-disposition']) {
    return pipeline(response, process.stdout, { end: false }).catch((error) => {
      throw new StartupError(`The download broke off: ${errorText(error)}.`);
    });
  }

  const answer = (await readJson(response)) as Item | Page<Item>;
  const list = Array.isArray(answer.items) ? await fetchAllPages(client, request, answer as Page<Item>) : undefined;
  if (json) console.log(JSON.stringify(list ?? answer, null, 2));
  else console.log(list ? formatItems(list.items) : formatFields(answer as Item));
}
