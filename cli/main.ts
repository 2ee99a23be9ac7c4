#!/usr/bin/env node

import { formatTable, packageVersion, StartupError } from '@partyline/runtime';
import { type CliCommand, splitAtDashes } from './commands/command.ts';

interface CommandEntry {
  /** What follows the command's name on the command line. */
  usage: string;
  summary: string;
  /** Imports the command. This waits until it is needed, because some commands import every service. */
  load(): Promise<CliCommand>;
}

const COMMANDS = new Map<string, CommandEntry>(
  Object.entries({
    serve: {
      usage: '[service...] [flags]',
      summary: 'Run all services, or those named: core, edges, admin, or one such as room or xmpp',
      load: async () => (await import('./commands/serve.ts')).serve,
    },
    chat: {
      usage: '[--protocol NAME] [flags]',
      summary: 'Chat from a terminal or a pipe, on any of the eight small protocols',
      load: async () => (await import('./commands/chat.ts')).chat,
    },
    admin: {
      usage: '[subject [verb ...]]',
      summary: 'Use the admin API of a running server',
      load: async () => (await import('./commands/admin.ts')).admin,
    },
    migrate: {
      usage: '[flags]',
      summary: 'Bring the database up to date, as core services also do when they start',
      load: async () => (await import('./commands/migrate.ts')).migrate,
    },
    import: {
      usage: 'KIND SOURCE [--dry-run] [flags]',
      summary: 'Bring in what another server or a folder holds: files, mobius, xmpp',
      load: async () => (await import('./commands/import.ts')).importCommand,
    },
    backup: {
      usage: 'FILE [flags]',
      summary: 'Write the database, files and secrets to one tar file. The server may be running',
      load: async () => (await import('./commands/backup.ts')).backup,
    },
    restore: {
      usage: 'FILE [flags]',
      summary: 'Read a backup into an empty data folder or database',
      load: async () => (await import('./commands/backup.ts')).restore,
    },
    settings: {
      usage: '',
      summary: 'Print every setting with its default',
      load: async () => (await import('./commands/settings.ts')).settings,
    },
  }),
);

const FLAGS = 'Every setting is a flag, such as --data DIR, --host ADDRESS, --port-offset N or --config FILE.';

const asksForHelp = (arg: string): boolean => arg === '--help' || arg === '-h';

function printHelp(entries: [string, CommandEntry][], details = FLAGS): void {
  const rows = entries.map(([name, { usage, summary }]) => [`partyline ${name} ${usage}`, summary]);
  console.log(`Usage:\n${formatTable(rows)}\n\n${details}`);
}

async function main([name = 'help', ...args]: string[]): Promise<void> {
  if (name === 'help' || asksForHelp(name)) return printHelp([...COMMANDS]);
  if (name === '--version') return console.log(packageVersion());
  const entry = COMMANDS.get(name);
  if (!entry) throw new StartupError(`There is no command ${name}. Choose from: ${[...COMMANDS.keys()].join(', ')}.`);
  const command = await entry.load();
  const [flags] = splitAtDashes(args);
  return flags.some(asksForHelp) ? printHelp([[name, entry]], command.details) : command.run(args);
}

await main(process.argv.slice(2)).catch((error) => {
  console.error(error instanceof StartupError ? `partyline: ${error.message}` : error);
  process.exit(1);
});
