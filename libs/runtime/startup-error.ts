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

/** A URL that is safe to print. */
export function withoutCredentials(url: string): string {
  return url.replace(/\/\/[^/,]*@/g, '//').replace(/\?.*/, '');
}
