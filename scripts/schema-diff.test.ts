import { migrate, withConnection } from '@partyline/db';
import { scratchDatabase } from '@partyline/testkit';
import { expect, test } from 'vitest';
import { schemaDiff } from './schema-diff.ts';

test('the migrations give exactly the schema, and drift would show', async () => {
  const url = await scratchDatabase();
  await migrate(url);
  expect(await schemaDiff(url), 'run `npm run migration -- NAME`').toBe('');
  await withConnection(url, (client) => client.query('alter table rooms drop column topic'));
  expect(await schemaDiff(url)).toMatch(/ALTER TABLE .*"rooms" ADD COLUMN +"topic"/);
});
