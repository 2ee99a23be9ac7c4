// The names of the templates that a test run makes once, and that each stack copies. They have a file of their
// own because global-setup.ts needs them before the database client has been generated.

/** The name of a database to which every migration has been applied. */
export const MIGRATED = 'migrated';
/** The name of a data folder that has a certificate. */
export const PREPARED = 'prepared';
