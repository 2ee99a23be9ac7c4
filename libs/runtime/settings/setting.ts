// The kinds of setting. Each reads the text of a flag or variable as well as a YAML value.

import { isIP } from 'node:net';
import { z } from 'zod';

export interface Setting<Value> {
  readonly schema: z.ZodType<Value>;
  readonly fallback: Value;
  readonly meaning: string;
  /** What a valid value is, worded to follow "must be" in an error message. */
  readonly expected: string;
  /** Whether it is a port, whose default moves with the port offset. */
  readonly isPort?: boolean;
  /** How the reference describes a default that is worked out at start-up. */
  readonly shownDefault?: string;
}

export type Section = Record<string, Setting<unknown>>;
export type Values<S extends Section> = { readonly [Name in keyof S]: S[Name]['fallback'] };

const scalar = z.union([z.string(), z.number(), z.boolean()]).transform(String);

function toggle(fallback: boolean, meaning: string): Setting<boolean> {
  const schema = scalar.transform((text) => text.trim()).pipe(z.stringbool());
  return { schema, fallback, meaning, expected: 'on or off' };
}

function number(fallback: number, meaning: string, { min = 0, max = 2 ** 31 - 1 } = {}): Setting<number> {
  const digits = z.string().regex(/^\s*-?\d+(\.\d+)?\s*$/);
  const schema = scalar.pipe(digits).transform(Number).pipe(z.number().min(min).max(max));
  return { schema, fallback, meaning, expected: `a number from ${min} to ${max}` };
}

function integer(fallback: number, meaning: string, { min = 1, max = 2 ** 31 - 1 } = {}): Setting<number> {
  const schema = number(fallback, meaning, { min, max }).schema.refine(Number.isInteger);
  return { schema, fallback, meaning, expected: `a whole number from ${min} to ${max}` };
}

/** Declares a time in seconds, of up to a day. */
function seconds(fallback: number, meaning: string, min = 0.01): Setting<number> {
  return number(fallback, meaning, { min, max: 86_400 });
}

/** Declares a port. Port 0 lets the system choose a free one. */
function port(fallback: number, meaning: string): Setting<number> {
  return { ...integer(fallback, meaning, { min: 0, max: 65_535 }), isPort: true };
}

function text(fallback: string, meaning: string): Setting<string> {
  return { schema: scalar, fallback, meaning, expected: 'text' };
}

function choice<const Choice extends string>(choices: Choice[], fallback: Choice, meaning: string): Setting<Choice> {
  const schema = scalar.transform((value) => value.trim().toLowerCase()).pipe(z.enum(choices));
  return { schema, fallback, meaning, expected: `one of ${choices.join(', ')}` };
}

/** Declares a list, which is written as a YAML sequence or as text with commas between the items. */
function list(meaning: string): Setting<string[]> {
  const items = scalar.transform((value) => value.split(',').flatMap((item) => item.trim() || []));
  return { schema: z.union([z.array(scalar), items]), fallback: [], meaning, expected: 'a list' };
}

function address(fallback: string, meaning: string): Setting<string> {
  return checked(text(fallback, meaning), 'an IP address', (value) => isIP(value) !== 0 || value === 'localhost');
}

function checked<Value>(base: Setting<Value>, expected: string, accepts: (value: Value) => boolean): Setting<Value> {
  return { ...base, schema: base.schema.refine(accepts), expected };
}

/** Makes a setting undefined unless a value is given. `shownDefault` tells the operator what happens then. */
function optional<Value>(base: Setting<Value>, shownDefault: string): Setting<Value | undefined> {
  return { ...base, fallback: undefined, shownDefault };
}

export const setting = { toggle, number, integer, seconds, port, text, choice, list, address, checked, optional };
