import { type DataFolder, errorText, type Runtime, StartupError, withoutCredentials } from '@partyline/runtime';
import { Database } from './database.ts';
import { DatabaseLock, isUnclaimed } from './database-lock.ts';
import { EmbeddedPostgres } from './embedded/postgres.ts';
import { migrate } from './migrate.ts';
import { checkDatabase } from './suitability.ts';

/** Starts or reaches the database, brings it up to date, and closes it when the runtime stops. */
export function openDatabase(runtime: Runtime): Promise<Database> {
  const cleanups: (() => unknown)[] = [];
  const opening = open(runtime, (cleanup) => cleanups.unshift(cleanup));
  // A stop during start-up waits for the opening to finish, or it would leave the embedded database running.
  runtime.onStop(async () => {
    await opening.catch(() => {});
    for (const cleanup of cleanups)
      await Promise.resolve(cleanup()).catch((error) => runtime.report(error, 'stopping'));
  });
  return opening;
}

async function open(runtime: Runtime, onStop: (cleanup: () => unknown) => void): Promise<Database> {
  const { settings, log } = runtime;
  const { databaseUrl } = settings;
  const embedded = databaseUrl ? undefined : await EmbeddedPostgres.start(runtime.data);
  const url = embedded?.url ?? databaseUrl ?? '';
  const where = whereIs(databaseUrl, runtime.data);
  const explain = (error: unknown): never => {
    throw unusable(where, error);
  };
  if (embedded) onStop(() => stopIfUnclaimed(embedded));

  const { schema, warnings } = await checkDatabase(url, where).catch(explain);
  for (const warning of warnings) log.warn(warning);

  const lock = new DatabaseLock(url, runtime.bus.local);
  const conflict = `Another Partyline is using the database ${where}. Stop it, give this one its own with --data, or give both the same PARTYLINE_NATS_URL.`;
  if (!(await lock.claim().catch(explain))) throw new StartupError(conflict);
  onStop(() => lock.release());
  const watch = runtime.repeat(1000, 'watching the database', async () => {
    if (await embedded?.revive()) log.warn('the embedded database had stopped, and was started again');
    if (!(await lock.keep())) runtime.health.giveUp(conflict);
  });
  onStop(watch.stop);

  const applied = await migrate(url).catch(explain);
  if (applied.length > 0) log.info({ migrations: applied }, 'database migrated');

  const onSilence = (): void => log.warn('the database has stopped answering; reconnecting');
  const database = new Database(url, runtime.metrics.meter('database_statements_total'), { schema, onSilence });
  onStop(() => database.close());
  runtime.health.add('database', async () => {
    const [row] = await database.sql<{ writable: boolean }>`
      select not current_setting('transaction_read_only')::boolean as writable`;
    return row?.writable === true;
  });
  return database;
}

/** Stops the embedded server unless another process uses it. One that does not answer is of no use, and is stopped. */
async function stopIfUnclaimed(embedded: EmbeddedPostgres): Promise<void> {
  if (await isUnclaimed(embedded.url).catch(() => true)) await embedded.stop();
}

/**
 * Runs a command's `work` on the database, whether or not a server is running. The embedded database is started if need
 * be, and is stopped afterwards unless a server is using it.
 */
export async function visitDatabase<Result>(
  databaseUrl: string | undefined,
  data: DataFolder,
  work: (url: string) => Promise<Result>,
  { writing = true } = {},
): Promise<Result> {
  const starting = databaseUrl ? undefined : EmbeddedPostgres.start(data);
  const leave = async (): Promise<void> => {
    const embedded = await starting?.catch(() => undefined);
    if (embedded) await stopIfUnclaimed(embedded);
  };
  const interrupt = (): void => void leave().finally(() => process.exit(130));
  if (starting) process.on('SIGINT', interrupt).on('SIGTERM', interrupt);
  try {
    const url = (await starting)?.url ?? databaseUrl ?? '';
    const where = whereIs(databaseUrl, data);
    await checkDatabase(url, where, { writing }).catch((error) => {
      throw unusable(where, error);
    });
    return await work(url);
  } finally {
    await leave();
    process.off('SIGINT', interrupt).off('SIGTERM', interrupt);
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
