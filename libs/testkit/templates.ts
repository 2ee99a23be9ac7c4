// The names of the templates that a test run makes once, and that each stack copies.

/** The name of a database to which every migration has been applied. */
export const MIGRATED = 'migrated';
/** The name of a data folder that has a certificate. */
export const PREPARED = 'prepared';
