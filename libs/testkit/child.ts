import { type ChildProcessWithoutNullStreams, type SpawnOptionsWithoutStdio, spawn } from 'node:child_process';
import { setTimeout as sleep } from 'node:timers/promises';

/** A program that a test runs, with everything it has printed. */
export class Child {
  readonly process: ChildProcessWithoutNullStreams;
  /** The exit status, or null after a signal. */
  readonly exited: Promise<number | null>;
  stdout = '';
  stderr = '';
  #running = true;

  constructor(command: string, args: string[], options: SpawnOptionsWithoutStdio = {}) {
    this.process = spawn(command, args, options);
    this.process.stdin.on('error', () => {});
    this.process.stdout.setEncoding('utf8').on('data', (text) => {
      this.stdout += text;
    });
    this.process.stderr.setEncoding('utf8').on('data', (text) => {
      this.stderr += text;
    });
    this.exited = new Promise<number | null>((resolve) => {
      this.process.once('close', resolve).once('error', (error) => {
        this.stderr += error.message;
        resolve(null);
      });
    }).finally(() => {
      this.#running = false;
    });
  }

  /** Waits until the program has printed something that matches, and returns the match. */
  async printed(pattern: RegExp, patienceMs = 60_000): Promise<RegExpExecArray> {
    for (const giveUpAt = performance.now() + patienceMs; ; await sleep(10)) {
      const match = pattern.exec(this.stdout) ?? pattern.exec(this.stderr);
      if (match) return match;
      if (this.#running && performance.now() < giveUpAt) continue;
      throw new Error(`${this.process.spawnargs.join(' ')} did not print ${pattern}:\n${this.stdout}\n${this.stderr}`);
    }
  }

  stop(signal: NodeJS.Signals = 'SIGTERM'): Promise<number | null> {
    this.process.kill(signal);
    return this.exited;
  }
}
