// What a protocol provides to the terminal client. A `StartupError` that it throws is shown to the user.

import type { Options } from './options.ts';
import type { Terminal } from './terminal.ts';

export interface Command {
  /** Such as `NAME TEXT...` or `ROOM [PASSWORD]`. The arguments are checked against it. */
  takes: string;
  does: string;
  run(...args: string[]): unknown;
}

/** A signed-in user. The next line of input waits for a promise that any of these returns. */
export interface Chat {
  say(text: string): unknown;
  commands: Record<string, Command>;
  /** Resolves once the server has dealt with everything that was sent. */
  leave(): Promise<void>;
}

export interface Protocol {
  defaultPort: number;
  connect(options: Options, terminal: Terminal): Promise<Chat>;
}

export const listCommand = (run: () => unknown): Command => ({ takes: '', does: 'Show who is here', run });

export const renameCommand = (run: (name: string) => unknown): Command => ({
  takes: 'NAME',
  does: 'Change your name',
  run,
});

export const privCommand = (run: (name: string, text: string) => unknown): Command => ({
  takes: 'NAME TEXT...',
  does: 'Write to one person',
  run,
});
