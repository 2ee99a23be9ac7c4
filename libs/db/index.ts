export { withConnection } from './connect.ts';
export { Database } from './database.ts';
export { EmbeddedPostgres } from './embedded/postgres.ts';
export { isUniqueViolation, refusalFor } from './failures.ts';
export { migrate } from './migrate.ts';
export { openDatabase, visitDatabase } from './open.ts';
export { type LoadRows, loadSnapshot, type Outline, readSnapshot, type Snapshot } from './snapshot.ts';
export { json, plainArray, type Sql, textArray } from './sql.ts';
export type { Transaction } from './transaction.ts';
