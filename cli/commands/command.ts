export interface CliCommand {
  /** Further text for the command's own `--help`. */
  details?: string;
  /** Runs the command. If it throws a `StartupError`, only the message is printed. */
  run(args: string[]): Promise<void>;
}

/** Splits the arguments at `--`. Whatever follows it is a value, even if it looks like a flag. */
export function splitAtDashes(args: string[]): [flags: string[], values: string[]] {
  const end = args.includes('--') ? args.indexOf('--') : args.length;
  return [args.slice(0, end), args.slice(end)];
}
