import pg from 'pg';

/** Runs one statement, written as a template whose values become parameters. Big integers and times come back as numbers. */
export type Sql = <Row = never>(parts: TemplateStringsArray, ...values: unknown[]) => Promise<Row[]>;

const { INT8, TIMESTAMPTZ } = pg.types.builtins;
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

/** A parameter for a `json` column. The driver would turn a list into a PostgreSQL array. */
export function json(value: unknown): string | null {
  return value === null || value === undefined ? null : JSON.stringify(value);
}

/** A parameter for an array of numbers or of our own UUIDs. The driver would quote and escape each of them. */
export function plainArray(items: (string | number)[]): string {
  return `{${items.join()}}`;
}
