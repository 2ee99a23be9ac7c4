import { migrate as applyMigrations, openDatabase } from '@partyline/db';
import { errorText, loadSettings, Runtime, StartupError, withoutCredentials } from '@partyline/runtime';
import { catalog } from '../services.ts';
import type { CliCommand } from './command.ts';

export const migrate: CliCommand = {
  usage: '[flags]',
  summary: 'Bring the database up to date, as core services also do when they start',
  async run(args) {
    const { general } = loadSettings(catalog, args, process.env);
    const { databaseUrl } = general;
    if (databaseUrl) {
      const applied = await applyMigrations(databaseUrl).catch((error) => {
        if (error instanceof StartupError) throw error;
        const where = withoutCredentials(databaseUrl);
        throw new StartupError(
          `Cannot use the database at ${where}: ${errorText(error)}. Check PARTYLINE_DATABASE_URL.`,
        );
      });
      for (const name of applied) console.log(`Applied ${name}`);
    } else {
      const runtime = await Runtime.start({ ...general, natsUrl: undefined });
      await openDatabase(runtime).finally(() => runtime.stop());
    }
    console.log('The database is up to date.');
  },
};
