import { isRefusal } from '@partyline/model';
import { errorCode, errorText, formatTable } from '@partyline/runtime';

const PROGRESS_MS = process.stderr.isTTY ? 200 : 5000;
const CLEAR_LINE = '\r\x1b[K';

type Counts = Record<'added' | 'present' | 'leftOut', number>;

/** Names come from other people's files, and must not steer the terminal. */
const printable = (text: string): string => text.replace(/\p{Cc}/gu, '?');

/** What an import did, by kind of thing, such as `files` or `accounts`. */
export class ImportReport {
  readonly #counts = new Map<string, Counts>();
  #progressAt = Date.now();

  added(kind: string): void {
    this.#of(kind).added++;
  }

  /** It was there already. */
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

  /** A refusal or an unreadable file leaves this one thing out. An outage or a full disk ends the import. */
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

  /** May be called as often as one likes. */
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
