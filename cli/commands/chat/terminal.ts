import { clearScreenDown, createInterface, cursorTo, type Interface, moveCursor } from 'node:readline';
import { Writable } from 'node:stream';
import { linesOf, oneLine } from '@partyline/edge-kit';
import { SERVER_NAME } from '@partyline/model';
import { StartupError } from '@partyline/runtime';

const PROMPT = '> ';
/** The control characters that `linesOf` keeps, but that could move the cursor or reorder a line. */
const LAYOUT_CONTROLS = /[\t\u202a-\u202e\u2066-\u2069]/g;

/**
 * Reads the user's lines and prints the chat. Control characters are removed, so that nobody else can drive the
 * terminal.
 */
export class Terminal {
  readonly interactive = process.stdin.isTTY === true && process.stdout.isTTY === true;
  readonly #readline: Interface;
  readonly #lines: AsyncIterator<string>;
  #prompting = false;
  #muted = false;
  #hadProblem = false;

  constructor(private readonly ignoreOthers: boolean) {
    const echo = new Writable({
      write: (chunk, _encoding, done) => {
        if (this.interactive && !this.#muted) process.stdout.write(chunk);
        done();
      },
    });
    Object.defineProperty(echo, 'columns', { get: () => process.stdout.columns });
    this.#readline = createInterface({
      input: process.stdin,
      output: echo,
      terminal: this.interactive,
      crlfDelay: Infinity,
    });
    this.#lines = this.#readline[Symbol.asyncIterator]();
    // The first Ctrl-C ends the input and gives the terminal back, so that a second one ends the process.
    this.#readline.on('SIGINT', () => this.#readline.close());
    this.#readline.on('line', () => {
      this.#prompting = false;
    });
    this.#readline.on('close', () => this.#erasePrompt());
    process.stdout.on('error', () => process.exit(0));
  }

  /** Returns the next line of input, or undefined at its end. */
  async read(prompt = PROMPT): Promise<string | undefined> {
    this.#readline.setPrompt(prompt);
    this.#prompting = this.interactive && !process.stdin.isPaused();
    if (this.#prompting) this.#readline.prompt(true);
    return (await this.#lines.next()).value;
  }

  async ask(question: string, { secret = false } = {}): Promise<string> {
    if (secret && this.interactive) process.stdout.write(`${question}: `);
    this.#muted = secret;
    const answer = await this.read(`${question}: `);
    this.#muted = false;
    if (secret && this.interactive) process.stdout.write('\n');
    // The history is cleared, or the up arrow would show the secret.
    if (secret) (this.#readline as Interface & { history?: string[] }).history?.splice(0);
    if (answer === undefined) throw new StartupError(`${question}: the input ended without an answer.`);
    return answer;
  }

  /** Prints a public message. `from` is undefined when the protocol does not name the author. */
  said(from: string | undefined, text: string, room?: string): void {
    const where = room ? `[${room}] ` : '';
    if (from === SERVER_NAME) this.#print(`${where}* `, text);
    else if (!this.ignoreOthers) this.#print(from === undefined ? `${where}| ` : `${where}<${from}> `, text);
  }

  /** Prints a direct message. */
  told(from: string, text: string): void {
    if (from === SERVER_NAME) this.note(text);
    else if (!this.ignoreOthers) this.#print(`(private) <${from}> `, text);
  }

  /** Prints a message that the user fetched from a cs2620 mailbox. */
  letter(number: number, from: string, text: string): void {
    this.#print(`#${number} <${from}> `, text);
  }

  note(text: string): void {
    this.#print('* ', text);
  }

  people(names: Iterable<string>): void {
    this.note(`Here: ${[...names].join(', ')}`);
  }

  problem(text: string): void {
    this.#hadProblem = true;
    this.#print('! ', text, process.stderr);
  }

  /** Prints why the chat cannot go on, and exits with status 1. */
  fail(reason: string): void {
    this.#print('partyline: ', reason, process.stderr);
    void this.exit(1);
  }

  /**
   * Flushes the output and ends the process. In a pipe, any earlier problem makes the status 1, so that a script
   * notices.
   */
  async exit(status = this.#hadProblem && !this.interactive ? 1 : 0): Promise<void> {
    process.exitCode ||= status;
    this.#readline.close();
    for (const stream of [process.stdout, process.stderr]) await new Promise((resolve) => stream.write('', resolve));
    process.exit();
  }

  #print(prefix: string, text: string, stream: NodeJS.WriteStream = process.stdout): void {
    const lines = linesOf(text).map((line) => `${oneLine(prefix)}${line}\n`.replace(LAYOUT_CONTROLS, ' '));
    const wasPrompting = this.#prompting;
    const rows = this.#erasePrompt();
    stream.write(lines.join(''));
    if (!wasPrompting) return;
    // Readline redraws from as many rows up as the input has wrapped over.
    process.stdout.write('\n'.repeat(rows));
    this.#prompting = true;
    this.#readline.prompt(true);
  }

  /** Erases the prompt and the unfinished input. Returns how many rows the cursor went up. */
  #erasePrompt(): number {
    if (!this.#prompting) return 0;
    this.#prompting = false;
    const { rows } = this.#readline.getCursorPos();
    moveCursor(process.stdout, 0, -rows);
    cursorTo(process.stdout, 0);
    clearScreenDown(process.stdout);
    return rows;
  }
}
