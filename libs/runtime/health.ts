export interface HealthReport {
  ok: boolean;
  checks: Record<string, boolean>;
}

/** Whether this process can do its work right now. */
export class Health {
  readonly #checks = new Map<string, () => unknown>();

  /** A check fails by returning false or by throwing. */
  add(name: string, check: () => unknown): void {
    this.#checks.set(name, check);
  }

  async report(): Promise<HealthReport> {
    const results = await Promise.all(
      [...this.#checks].map(async ([name, check]): Promise<[string, boolean]> => {
        try {
          return [name, (await check()) !== false];
        } catch {
          return [name, false];
        }
      }),
    );
    return { ok: results.every(([, ok]) => ok), checks: Object.fromEntries(results) };
  }
}
