import pg from 'pg';

/** Runs one statement, written as a template whose values become parameters. Big integers and times come back as numbers. */
export type Sql = <Row = never>(parts: TemplateStringsArray, ...values: unknown[]) => Promise<Row[]>;

const { INT8, TEXT, TIMESTAMPTZ } = pg.types.builtins;
const parseTime: (text: string) => Date = pg.types.getTypeParser(TIMESTAMPTZ);
const types = new pg.TypeOverrides();
types.setTypeParser(INT8, Number);
types.setTypeParser(TIMESTAMPTZ, (text: string) => parseTime(text).getTime());

const statements = new WeakMap<TemplateStringsArray, { name: string; text: string }>();
let statementCount = 0;

/** Each place in the source is one statement, prepared once per connection. */
function statementFor(parts: TemplateStringsArray): { name: string; text: string } {
  let statement = statements.get(parts);
  if (!statement) {
    const text = parts.reduce((joined, part, index) => `${joined}$${index}${part}`);
    statement = { name: `partyline_${++statementCount}`, text };
    statements.set(parts, statement);
  }
  return statement;
}

export function sqlOn(client: pg.Pool | pg.ClientBase): Sql {
  return async (parts, ...values) => {
    const { name, text } = statementFor(parts);
    return (await client.query({ name, text, values, types })).rows;
  };
}

/** Returns a parameter for a `json` column. The driver would turn a list into a PostgreSQL array. */
export function json(value: unknown): string | null {
  return value === null || value === undefined ? null : JSON.stringify(value);
}

/** Returns a parameter for an array of numbers or of our own UUIDs. The driver would quote and escape each of them. */
export function plainArray(items: (string | number)[]): string {
  return `{${items.join()}}`;
}

const TEXT_ARRAY_HEADER_BYTES = 20;

/**
 * Returns a parameter for a `text[]`, in PostgreSQL's binary form. The text form would have to be escaped here and
 * parsed there, which costs more than storing the texts does. No item may hold a NUL.
 */
export function textArray(items: (string | null | undefined)[]): Buffer {
  let size = TEXT_ARRAY_HEADER_BYTES;
  // No UTF-16 unit takes more than three bytes, and a bound is cheaper to find than the exact size.
  for (const item of items) size += 4 + 3 * (item?.length ?? 0);
  const bytes = Buffer.allocUnsafe(size);
  // The header gives the dimensions, whether there may be nulls, the type of the items, their count, and the first index.
  let at = 0;
  for (const field of [1, 1, TEXT, items.length, 1]) at = bytes.writeInt32BE(field, at);
  for (const item of items) {
    const length = typeof item === 'string' ? bytes.write(item, at + 4) : -1;
    at = bytes.writeInt32BE(length, at) + Math.max(length, 0);
  }
  return bytes.subarray(0, at);
}
