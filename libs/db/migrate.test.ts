import { cpSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { packagePath } from '@partyline/runtime';
import { scratchDatabase, scratchFolder } from '@partyline/testkit';
import { expect, test } from 'vitest';
import { migrate, withConnection } from './index.ts';

function migrationsPlus(script) {
  const folder = scratchFolder();
  cpSync(packagePath('prisma', 'migrations'), folder, { recursive: true });
  mkdirSync(join(folder, '99990101000000_next'));
  writeFileSync(join(folder, '99990101000000_next', 'migration.sql'), script);
  return folder;
}

test('five processes at once apply each migration once', async () => {
  const url = await scratchDatabase();
  const applied = await Promise.all(Array.from({ length: 5 }, () => migrate(url)));
  expect(applied.filter((names) => names.length > 0)).toHaveLength(1);
});

test('a failing migration changes nothing', async () => {
  const url = await scratchDatabase();
  await expect(migrate(url, migrationsPlus('create table half (id int); select 1/0;'))).rejects.toThrow(
    '99990101000000_next failed and changed nothing: division by zero',
  );
  const { rows } = await withConnection(url, (client) => client.query(`select to_regclass('half') as half`));
  expect(rows).toEqual([{ half: null }]);
  expect(await migrate(url)).toEqual([]);
});

test('a database from a newer version is refused', async () => {
  const url = await scratchDatabase();
  await migrate(url, migrationsPlus('select 1'));
  await expect(migrate(url)).rejects.toThrow('Upgrade Partyline');
});
