/** Something the operator can put right. It is printed as one line, which says what to do. */
export class StartupError extends Error {
  override readonly name = 'StartupError';
}

/** The `code` of a system or PostgreSQL error. */
export function errorCode(error: unknown): string | undefined {
  return error instanceof Error && 'code' in error ? String(error.code) : undefined;
}

export function errorText(error: unknown): string {
  return (error instanceof Error && error.message) || errorCode(error) || String(error);
}

/** Explains why a listener could not be opened. `setting` is the one that names its port. */
export function listenError(error: unknown, host: string, port: number, setting: string): StartupError {
  const advice: Record<string, string> = {
    EADDRINUSE: `it is in use. Stop the other program, set ${setting}, or move every port with --port-offset`,
    EACCES: `that needs privileges. Set ${setting} to a port above 1023`,
    EADDRNOTAVAIL: 'this machine does not have that address. Check --host and admin.host',
  };
  return new StartupError(`Cannot listen on ${host}:${port}: ${advice[errorCode(error) ?? ''] ?? errorText(error)}.`);
}

/** A URL that is safe to print. */
export function withoutCredentials(url: string): string {
  return url.replace(/\/\/[^/,]*@/g, '//').replace(/\?.*/, '');
}
