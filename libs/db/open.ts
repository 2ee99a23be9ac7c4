import { errorText, type Runtime, StartupError, withoutCredentials } from '@partyline/runtime';
import { Database } from './database.ts';
import { EmbeddedPostgres } from './embedded/postgres.ts';
import { migrate } from './migrate.ts';
import { Tenancy } from './tenancy.ts';

/** Starts or reaches the database, brings it up to date, and closes it when the runtime stops. */
export async function openDatabase(runtime: Runtime): Promise<Database> {
  const { databaseUrl } = runtime.settings;
  const embedded = databaseUrl ? undefined : await EmbeddedPostgres.start(runtime.data);
  const url = embedded?.url ?? databaseUrl ?? '';
  const where = embedded ? `in ${runtime.data.root}` : `at ${withoutCredentials(url)}`;
  const explain = (error: unknown): never => {
    if (error instanceof StartupError) throw error;
    throw new StartupError(
      `Cannot use the database ${where}: ${errorText(error)}. Start it, or correct PARTYLINE_DATABASE_URL.`,
    );
  };

  const tenancy = new Tenancy(url, runtime.bus.local);
  if (!(await tenancy.claim().catch(explain))) {
    throw new StartupError(
      `Another Partyline is using the database ${where}. Stop it, give this one its own with --data, or give both the same PARTYLINE_NATS_URL.`,
    );
  }
  runtime.onStop(async () => {
    if (await tenancy.release()) await embedded?.stop();
  });
  runtime.every(1000, 'watching the database', async () => {
    if (await embedded?.revive()) runtime.log.warn('the embedded database had stopped, and was started again');
    await tenancy.keep();
  });

  const applied = await migrate(url).catch(explain);
  if (applied.length > 0) runtime.log.info({ migrations: applied }, 'database migrated');

  const database = new Database(url);
  runtime.onStop(() => database.close());
  runtime.health.add('database', () => database.sql`select 1`);
  return database;
}
