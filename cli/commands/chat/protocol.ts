// What a protocol provides to the terminal client. A `StartupError` that it throws is shown to the user.

import type { Terminal } from './terminal.ts';

/** The command line, after `parseOptions` has checked it and filled in the defaults. */
export interface Options {
  host: string;
  port: number;
  name: string;
  ignore: boolean;
  tls: boolean;
  nameServer?: boolean;
  binary?: boolean;
  register?: boolean;
  password?: string;
  bind?: string;
  secretPort: number;
}

export interface Command {
  /** The parameters, such as `NAME TEXT...` or `ROOM [PASSWORD]`. The user's arguments are checked against them. */
  takes: string;
  /** The description that `/help` shows. */
  does: string;
  run(...args: string[]): unknown;
}

/** A chat that the user has signed in to. If `say` or a command returns a promise, the next line waits for it. */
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
