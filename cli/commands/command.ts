export interface CliCommand {
  /** What follows its name on the command line. */
  usage: string;
  summary: string;
  /** Shown by its own `--help`. */
  details?: string;
  /** A `StartupError` is printed as one line. */
  run(args: string[]): Promise<void>;
}
