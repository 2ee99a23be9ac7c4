// What a run makes once, and each stack copies.

/** A database with every migration. */
export const MIGRATED = 'migrated';
/** A data folder with a certificate. */
export const PREPARED = 'prepared';
