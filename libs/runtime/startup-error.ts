/** An error that the operator can put right. Its message says what to do, and is printed without a stack trace. */
export class StartupError extends Error {
  override readonly name = 'StartupError';
}

/** Returns the `code` of a system or PostgreSQL error. */
export function errorCode(error: unknown): string | undefined {
  return error instanceof Error && 'code' in error ? String(error.code) : undefined;
}

export function errorText(error: unknown): string {
  return (error instanceof Error && error.message) || errorCode(error) || String(error);
}

/** Returns the URL without its user, password and query, so that it is safe to print. */
export function withoutCredentials(url: string): string {
  return url.replace(/\/\/[^/,]*@/g, '//').replace(/\?.*/, '');
}
