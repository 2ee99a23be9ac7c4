// Derives the commands from the API's OpenAPI description, so that every route has one.

import { formatTable } from '@partyline/runtime';

export interface Schema {
  type?: string | string[];
  enum?: unknown[];
  anyOf?: Schema[];
  items?: Schema;
  description?: string;
  properties?: Record<string, Schema>;
  required?: string[];
}

interface Operation {
  operationId?: string;
  summary?: string;
  parameters?: { name: string; in: 'path' | 'query'; required?: boolean; description?: string; schema: Schema }[];
  requestBody?: { content: Record<string, { schema: Schema }> };
}

export interface Description {
  paths: Record<string, Record<string, Operation>>;
}

export interface Field {
  name: string;
  /** Where the value goes in the request. `upload` names a local file whose bytes become the body. */
  place: 'path' | 'query' | 'body' | 'upload';
  /** Required fields may be given without their flags, in order. */
  required: boolean;
  schema: Schema;
}

export interface Route {
  subject: string;
  verb: string;
  summary: string;
  method: string;
  path: string;
  fields: Field[];
}

function fieldsOf({ parameters = [], requestBody }: Operation): Field[] {
  const { properties = {}, required = [] } = requestBody?.content['application/json']?.schema ?? {};
  const fields: Field[] = [
    ...parameters.map(({ name, in: place, required = false, description, schema }) => ({
      name,
      place,
      required,
      schema: { description, ...schema },
    })),
    ...Object.entries(properties).map(
      ([name, schema]): Field => ({ name, place: 'body', required: required.includes(name), schema }),
    ),
  ];
  if (requestBody?.content['application/octet-stream'])
    fields.push({ name: 'localFile', place: 'upload', required: true, schema: {} });
  return fields.sort((a, b) => Number(b.place === 'path') - Number(a.place === 'path'));
}

export function routesIn({ paths }: Description): Route[] {
  return Object.entries(paths).flatMap(([path, operations]) =>
    Object.entries(operations).map(([method, operation]) => {
      const [subject = '', ...verb] = (operation.operationId ?? '').split('.').map(kebab);
      return {
        subject,
        verb: verb.join('-'),
        summary: operation.summary ?? '',
        method: method.toUpperCase(),
        path,
        fields: fieldsOf(operation),
      };
    }),
  );
}

export function kebab(name: string): string {
  return name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`);
}

/** Returns the schema's alternatives, each with a single type. */
export function alternativesOf(schema: Schema): Schema[] {
  return schema.anyOf?.flatMap(alternativesOf) ?? [schema.type].flat().map((type) => ({ ...schema, type }));
}

function synopsis({ subject, verb, fields }: Route): string {
  const required = fields.filter((field) => field.required).map(({ name }) => kebab(name).toUpperCase());
  return [subject, verb, ...required].join(' ');
}

function valueHint(schema: Schema): string {
  const [form] = alternativesOf(schema);
  if (form?.enum) return form.enum.join('|');
  const hints: Record<string, string> = { boolean: '[on|off]', integer: 'N', number: 'N', array: 'A,B' };
  return hints[String(form?.type)] ?? 'TEXT';
}

export function usageOf(route: Route): string {
  const flags = route.fields
    .filter(({ required, name }) => !required && name !== 'cursor')
    .map(({ name, schema }) => [
      `--${kebab(name)} ${valueHint(schema)}`,
      schema.description?.replace(/^Null\b/, "''") ?? '',
    ]);
  return [`partyline admin ${synopsis(route)}`, `    ${route.summary}`, formatTable(flags, '    ')]
    .join('\n')
    .trimEnd();
}

export function overview(routes: Route[]): string {
  const rows = routes
    .toSorted((a, b) => a.subject.localeCompare(b.subject))
    .map((route) => [synopsis(route), route.summary]);
  return `Usage: partyline admin COMMAND [--json]\n\n${formatTable(rows)}\n\nA subject alone, such as "partyline admin rooms", shows its flags.`;
}
