import { type DataFolder, errorText, type Runtime, StartupError, withoutCredentials } from '@partyline/runtime';
import { connect } from './connect.ts';
import { Database } from './database.ts';
import { EmbeddedPostgres } from './embedded/postgres.ts';
import { migrate } from './migrate.ts';
import { isVacant, Tenancy } from './tenancy.ts';

/** Starts or reaches the database, brings it up to date, and closes it when the runtime stops. */
export async function openDatabase(runtime: Runtime): Promise<Database> {
  const { databaseUrl } = runtime.settings;
  const embedded = databaseUrl ? undefined : await EmbeddedPostgres.start(runtime.data);
  const url = embedded?.url ?? databaseUrl ?? '';
  const where = whereIs(databaseUrl, runtime.data);
  const explain = (error: unknown): never => {
    throw unusable(where, error);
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

  const database = new Database(url, runtime.metrics.meter('database_statements_total'));
  runtime.onStop(() => database.close());
  runtime.health.add('database', () => database.sql`select 1`);
  return database;
}

/** For a command that works beside a server or without one: an embedded database is left as it was found. */
export async function visitDatabase<Result>(
  databaseUrl: string | undefined,
  data: DataFolder,
  work: (url: string) => Promise<Result>,
): Promise<Result> {
  const embedded = databaseUrl ? undefined : await EmbeddedPostgres.start(data);
  const url = embedded?.url ?? databaseUrl ?? '';
  try {
    const trial = await connect(url).catch((error) => {
      throw unusable(whereIs(databaseUrl, data), error);
    });
    await trial.end();
    return await work(url);
  } finally {
    if (embedded && (await isVacant(url))) await embedded.stop();
  }
}

function whereIs(databaseUrl: string | undefined, data: DataFolder): string {
  return databaseUrl ? `at ${withoutCredentials(databaseUrl)}` : `in ${data.root}`;
}

function unusable(where: string, error: unknown): StartupError {
  if (error instanceof StartupError) return error;
  return new StartupError(
    `Cannot use the database ${where}: ${errorText(error)}. Start it, or correct PARTYLINE_DATABASE_URL.`,
  );
}
