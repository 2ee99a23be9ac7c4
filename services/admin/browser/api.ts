// The console's client of the admin API. Paths are relative, so that the console works under a proxy's prefix.

const TOKEN_KEY = 'partyline.token';
const RECONNECT_MS = 2000;

export interface ListPage<Item> {
  items: Item[];
  next: string | null;
}

export type Query = Record<string, string | number | boolean | undefined>;

export class Problem extends Error {
  constructor(
    readonly status: number,
    detail: string,
  ) {
    super(detail);
  }
}

/** Emits `refused` when the server stops accepting the token. */
export const apiEvents = new EventTarget();

export const token = {
  get: (): string | null => sessionStorage.getItem(TOKEN_KEY) ?? localStorage.getItem(TOKEN_KEY),
  set: (secret: string, remember: boolean): void =>
    (remember ? localStorage : sessionStorage).setItem(TOKEN_KEY, secret),
  forget(): void {
    for (const storage of [sessionStorage, localStorage]) storage.removeItem(TOKEN_KEY);
  },
};

/** A template tag that escapes its values for a URL path. An array becomes several segments of the path. */
export function path(parts: TemplateStringsArray, ...values: (string | number | string[])[]): string {
  return String.raw(parts, ...values.map((value) => [value].flat().map(encodeURIComponent).join('/')));
}

export function withQuery(route: string, query: Query): string {
  const given = Object.entries(query).flatMap(([name, value]) => (value === undefined ? [] : [[name, String(value)]]));
  return given.length === 0 ? route : `${route}${route.includes('?') ? '&' : '?'}${new URLSearchParams(given)}`;
}

export async function request(method: string, route: string, body?: object, signal?: AbortSignal): Promise<Response> {
  const isJson = body !== undefined && !(body instanceof Blob);
  const response = await fetch(`api/v1${route}`, {
    method,
    signal,
    headers: { authorization: `Bearer ${token.get()}`, ...(isJson && { 'content-type': 'application/json' }) },
    body: isJson ? JSON.stringify(body) : (body as Blob | undefined),
  }).catch(() => {
    throw new Problem(0, 'The server cannot be reached');
  });
  if (response.ok) return response;
  const problem = await response.json().catch(() => ({ detail: response.statusText }));
  if (response.status === 401) apiEvents.dispatchEvent(new Event('refused'));
  throw new Problem(response.status, problem.detail);
}

export async function send<Result = undefined>(method: string, route: string, body?: object): Promise<Result> {
  const text = await (await request(method, route, body)).text();
  return text ? JSON.parse(text) : (undefined as Result);
}

export function get<Result>(route: string, query: Query = {}): Promise<Result> {
  return send('GET', withQuery(route, query));
}

/** Returns the first page of a list, by default of 1,000 items. It suits lists that are short by nature. */
export async function firstItems<Item>(route: string, query: Query = {}): Promise<Item[]> {
  return (await get<ListPage<Item>>(route, { limit: 1000, ...query })).items;
}

/**
 * Opens a stream of server-sent events, and resolves with a promise of its end. It uses `fetch` because `EventSource`
 * cannot send a token.
 */
export async function openStream<Event>(
  route: string,
  signal: AbortSignal,
  receive: (event: Event) => void,
): Promise<{ ended: Promise<void> }> {
  const response = await request('GET', route, undefined, signal);
  const reader = response.body?.pipeThrough(new TextDecoderStream()).getReader();
  const read = async (): Promise<void> => {
    for (let unfinished = ''; ; ) {
      const chunk = await reader?.read().catch(() => undefined);
      if (chunk?.value === undefined) return;
      const lines = (unfinished + chunk.value).split('\n');
      unfinished = lines.pop() ?? '';
      for (const line of lines) if (line.startsWith('data: ')) receive(JSON.parse(line.slice(6)));
    }
  };
  return { ended: read() };
}

/**
 * Follows a stream until `signal` aborts, and reconnects when it breaks. The server replays nothing, so `catchUp` is
 * called each time the stream opens.
 */
export function follow<Event>(
  route: string,
  signal: AbortSignal,
  receive: (event: Event) => void,
  catchUp?: () => void,
): void {
  const attempt = async (): Promise<void> => {
    const stream = await openStream(route, signal, receive).catch(() => undefined);
    if (stream) catchUp?.();
    await stream?.ended;
    if (!signal.aborted) setTimeout(attempt, RECONNECT_MS);
  };
  void attempt();
}
