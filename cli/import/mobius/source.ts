// Reads a Mobius server's files. Mobius stores text as clients sent it, which is often Mac Roman.

import { isUtf8 } from 'node:buffer';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { type TextEncoding, textEncoding } from '@partyline/edge-kit';
import { Refusal } from '@partyline/model';
import { decodeTextFile, errorCode } from '@partyline/runtime';
import { parseDocument, visit } from 'yaml';
import { z } from 'zod';
import type { ImportJob } from '../importer.ts';

const macRoman = textEncoding('macintosh');

export const mixedEncoding: TextEncoding = {
  ...macRoman,
  decode: (bytes) => (isUtf8(bytes) ? bytes.toString().replace(/^\ufeff/, '') : macRoman.decode(bytes)),
};

export const withLineFeeds = (text: string): string => text.replace(/\r\n?/g, '\n');

export const flag = z.stringbool();
export const byteList = z.array(z.coerce.number().int().min(0).max(255)).transform((bytes) => Buffer.from(bytes));
export const isBlank = (value: unknown): boolean =>
  value === undefined || value === null || ['', 'null', '~'].includes(value as string);

/** Returns a schema that reads `empty` for a key that is missing or has no value. */
export function orEmpty<Schema extends z.ZodType>(schema: Schema, empty: unknown): z.ZodType<z.output<Schema>> {
  return z.preprocess((value) => (isBlank(value) ? empty : value), schema) as z.ZodType<z.output<Schema>>;
}

export function check<Value>(schema: z.ZodType<Value>, value: unknown): Value {
  const result = schema.safeParse(value);
  if (result.success) return result.data;
  const [{ path = [], message = '' } = {}] = result.error.issues;
  throw new Refusal('invalid', `${path.join('.') || 'its content'} cannot be read: ${message}`);
}

export async function readIfThere({ source }: ImportJob, name: string): Promise<Buffer | undefined> {
  return readFile(join(source, name)).catch((error) =>
    errorCode(error) === 'ENOENT' ? undefined : Promise.reject(error),
  );
}

/**
 * Reads and validates a YAML file. A missing file reads as an empty one. Every scalar is read as text, so that a login
 * such as 007 does not become a number.
 */
export async function readYaml<Value>(job: ImportJob, name: string, schema: z.ZodType<Value>): Promise<Value> {
  const text = decodeTextFile((await readIfThere(job, name)) ?? Buffer.alloc(0));
  const document = parseDocument(text, { schema: 'failsafe', customTags: ['binary'], prettyErrors: false });
  const [error] = document.errors;
  if (error) throw new Refusal('invalid', `it is not valid YAML: ${error.message}`);
  // Mobius's YAML library writes a string that is not UTF-8 as binary.
  visit(document, {
    Scalar(_key, node) {
      if (node.value instanceof Uint8Array) node.value = mixedEncoding.decode(Buffer.from(node.value));
    },
  });
  return check(schema, document.toJS() ?? {});
}
