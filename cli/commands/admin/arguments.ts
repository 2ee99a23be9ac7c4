import { open } from 'node:fs/promises';
import { buffer } from 'node:stream/consumers';
import { decodeTextFile, errorText, StartupError } from '@partyline/runtime';
import type { ApiRequest } from './client.ts';
import { alternativesOf, type Field, kebab, type Route, type Schema, usageOf } from './routes.ts';

const BOOLEAN_WORDS = new Map([
  ...['on', 'true', 'yes'].map((word) => [word, true] as const),
  ...['off', 'false', 'no'].map((word) => [word, false] as const),
]);

const acceptsType = (schema: Schema, ...types: string[]): boolean =>
  alternativesOf(schema).some(({ type }) => types.includes(String(type)));

/**
 * Converts an argument to the type that its schema asks for. One that does not fit stays text, so that the server says
 * what is wrong with it.
 */
function parseValue(text: string, schema: Schema): unknown {
  if (text === '' && acceptsType(schema, 'null')) return null;
  if (acceptsType(schema, 'boolean')) return BOOLEAN_WORDS.get(text.toLowerCase()) ?? text;
  if (acceptsType(schema, 'integer', 'number') && /^-?\d+(\.\d+)?$/.test(text)) return Number(text);
  return acceptsType(schema, 'array') ? text.split(',').flatMap((item) => item.trim() || []) : text;
}

function parseArguments(route: Route, args: string[]): Map<Field, string> {
  const usageError = (problem: string): StartupError => new StartupError(`${problem}. Usage:\n${usageOf(route)}`);
  const values = new Map<Field, string>();
  const words: string[] = [];
  const rest = [...args];
  for (let arg = rest.shift(); arg !== undefined; arg = rest.shift()) {
    const [, flag, inline] = /^--([^=]+)(?:=(.*))?$/s.exec(arg) ?? [];
    if (flag === undefined) {
      words.push(...(arg === '--' ? rest.splice(0) : [arg]));
      continue;
    }
    // When the path and the body both have a field `name`, the flag means the body's, which is the new name.
    const field = route.fields.findLast(({ name }) => kebab(name) === flag);
    if (!field) throw usageError(`There is no flag --${flag} here`);
    const bare = acceptsType(field.schema, 'boolean') && !BOOLEAN_WORDS.has(rest[0]?.toLowerCase() ?? '');
    const value = inline ?? (bare ? 'true' : rest.shift());
    if (value === undefined) throw usageError(`--${flag} needs a value`);
    values.set(field, value);
  }
  for (const field of route.fields.filter((field) => field.required && !values.has(field))) {
    const word = words.shift();
    if (word === undefined) throw usageError(`${kebab(field.name).toUpperCase()} is missing`);
    values.set(field, word);
  }
  if (words.length > 0) throw usageError('There are too many arguments; put quotes around one that has spaces');
  return values;
}

async function uploadOf(path: string): Promise<ApiRequest['upload']> {
  try {
    const file = await open(path);
    const details = await file.stat();
    if (!details.isFile()) throw new Error('it is not a file');
    return { bytes: file.createReadStream(), size: details.size };
  } catch (error) {
    throw new StartupError(`Cannot read ${path}: ${errorText(error)}.`);
  }
}

async function standardInput(): Promise<string> {
  return decodeTextFile(await buffer(process.stdin)).replace(/\r?\n$/, '');
}

export async function requestFor(route: Route, args: string[]): Promise<ApiRequest> {
  const body: Record<string, unknown> = {};
  const hasBody = route.fields.some(({ place }) => place === 'body');
  const request: ApiRequest = { method: route.method, path: route.path, query: {}, body: hasBody ? body : undefined };
  for (const [{ name, place, schema }, given] of parseArguments(route, args)) {
    if (place === 'upload') request.upload = await uploadOf(given);
    else if (place === 'path') request.path = request.path.replace(`{${name}}`, () => encodeURIComponent(given));
    else if (place === 'query')
      request.query[name] = acceptsType(schema, 'boolean') ? String(parseValue(given, schema)) : given;
    else body[name] = parseValue(given === '-' ? await standardInput() : given, schema);
  }
  return request;
}
