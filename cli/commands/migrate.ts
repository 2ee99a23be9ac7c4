import { migrate as applyMigrations, visitDatabase } from '@partyline/db';
import { DataFolder, loadSettings } from '@partyline/runtime';
import { catalog } from '../services.ts';
import type { CliCommand } from './command.ts';

export const migrate: CliCommand = {
  async run(args) {
    const { databaseUrl, data } = loadSettings(catalog, args, process.env).general;
    const applied = await visitDatabase(databaseUrl, new DataFolder(data), applyMigrations);
    for (const name of applied) console.log(`Applied ${name}`);
    console.log('The database is up to date.');
  },
};
