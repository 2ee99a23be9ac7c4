export interface CliCommand {
  /** Shown by its own `--help`. */
  details?: string;
  /** A `StartupError` is printed as one line. */
  run(args: string[]): Promise<void>;
}

/** Whatever follows `--` is a value, even if it looks like a flag. */
export function splitAtDashes(args: string[]): [flags: string[], values: string[]] {
  const end = args.includes('--') ? args.indexOf('--') : args.length;
  return [args.slice(0, end), args.slice(end)];
}
