import type { Runtime } from '@partyline/runtime';
import type { ImportReport } from './report.ts';

export interface ImportJob {
  /** A runtime whose bus reaches the core services. */
  runtime: Runtime;
  /** The absolute path of the file or folder to import. It is known to exist. */
  source: string;
  /** Whether to report what would be done, and change nothing. */
  dryRun: boolean;
  report: ImportReport;
}

/** Imports one kind of source. Running it a second time must change nothing. */
export interface Importer {
  /** The word that stands for the source in the help, such as `DIR`. */
  source: string;
  summary: string;
  run(job: ImportJob): Promise<void>;
}
