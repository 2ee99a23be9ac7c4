import type { Runtime } from '@partyline/runtime';
import type { ImportReport } from './report.ts';

export interface ImportJob {
  /** Its bus reaches the core services. */
  runtime: Runtime;
  /** An absolute path, which exists. */
  source: string;
  /** Report what would be done, and change nothing. */
  dryRun: boolean;
  report: ImportReport;
}

/** Running one twice changes nothing the second time. */
export interface Importer {
  /** How the help names its source, such as `DIR`. */
  source: string;
  summary: string;
  run(job: ImportJob): Promise<void>;
}
