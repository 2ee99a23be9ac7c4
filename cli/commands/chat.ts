import { StartupError } from '@partyline/runtime';
import { converse } from './chat/conversation.ts';
import { DETAILS, parseOptions } from './chat/options.ts';
import { Terminal } from './chat/terminal.ts';
import type { CliCommand } from './command.ts';

export const chat: CliCommand = {
  details: DETAILS,
  async run(args) {
    const { protocol, options } = parseOptions(args, process.env);
    const terminal = new Terminal(options.ignore);
    try {
      await converse(await protocol.connect(options, terminal), terminal);
    } catch (error) {
      // It may quote the server.
      if (!(error instanceof StartupError)) throw error;
      terminal.fail(error.message);
    }
    await terminal.exit();
  },
};
