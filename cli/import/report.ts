import { isRefusal } from '@partyline/model';
import { errorCode, errorText, formatTable } from '@partyline/runtime';

const PROGRESS_MS = process.stderr.isTTY ? 200 : 5000;
const CLEAR_LINE = '\r\x1b[K';

type Counts = Record<'added' | 'present' | 'leftOut', number>;

/** Replaces control characters, so that names from other people's files cannot steer the terminal. */
const printable = (text: string): string => text.replace(/\p{Cc}/gu, '?');

/** Counts and prints what an import did, for each kind of thing, such as `files` or `accounts`. */
export class ImportReport {
  readonly #counts = new Map<string, Counts>();
  #progressAt = Date.now();

  added(kind: string): void {
    this.#of(kind).added++;
  }

  /** Counts a thing that the server already had. */
  present(kind: string): void {
    this.#of(kind).present++;
  }

  leftOut(kind: string, what: string, why: string): void {
    this.#of(kind).leftOut++;
    this.note(`Left out ${what}: ${why}`);
  }

  note(text: string): void {
    this.#clearProgress();
    console.log(printable(text));
  }

  /**
   * Runs `work`, which imports one thing. After a refusal or an unreadable file, it reports the thing as left out and
   * returns undefined. Other errors, such as an outage or a full disk, are thrown and end the import.
   */
  async attempt<Result>(kind: string, what: string, work: () => Promise<Result>): Promise<Result | undefined> {
    try {
      return await work();
    } catch (error) {
      const unreadable = ['EACCES', 'ENOENT', 'EISDIR', 'ELOOP', 'EPERM'].includes(errorCode(error) ?? '');
      if (isRefusal(error) ? isRefusal(error, 'unavailable', 'full', 'internal') : !unreadable) throw error;
      this.leftOut(kind, what, errorText(error));
      return undefined;
    }
  }

  /** Shows a line of progress. Calls that come too soon after the last one are ignored. */
  progress(text: string): void {
    if (Date.now() - this.#progressAt < PROGRESS_MS) return;
    this.#progressAt = Date.now();
    const { isTTY, columns } = process.stderr;
    const line = printable(text);
    process.stderr.write(isTTY ? CLEAR_LINE + line.slice(0, (columns || 80) - 1) : `${line}\n`);
  }

  print(dryRun: boolean): void {
    this.#clearProgress();
    const rows = [...this.#counts].map(([kind, counts]) => [kind, ...Object.values(counts).map(String)]);
    const header = ['', dryRun ? 'TO ADD' : 'ADDED', 'THERE ALREADY', 'LEFT OUT'];
    console.log(rows.length > 0 ? formatTable([header, ...rows]) : 'Nothing was imported.');
    if (dryRun) console.log('This was a dry run. Nothing has been changed.');
  }

  #of(kind: string): Counts {
    const counts = this.#counts.get(kind) ?? { added: 0, present: 0, leftOut: 0 };
    this.#counts.set(kind, counts);
    return counts;
  }

  #clearProgress(): void {
    if (process.stderr.isTTY) process.stderr.write(CLEAR_LINE);
  }
}
