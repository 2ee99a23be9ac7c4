#!/usr/bin/env node
import { formatTable, packageVersion, StartupError } from '@partyline/runtime';
import { admin } from './commands/admin.ts';
import { backup, restore } from './commands/backup.ts';
import { chat } from './commands/chat.ts';
import type { CliCommand } from './commands/command.ts';
import { importCommand } from './commands/import.ts';
import { migrate } from './commands/migrate.ts';
import { serve } from './commands/serve.ts';
import { settings } from './commands/settings.ts';

// biome-ignore format: one command a line
const COMMANDS = new Map<string, CliCommand>([
  ['serve', serve],
  ['chat', chat],
  ['admin', admin],
  ['migrate', migrate],
  ['import', importCommand],
  ['backup', backup],
  ['restore', restore],
  ['settings', settings],
]);

const asksForHelp = (arg: string): boolean => arg === '--help' || arg === '-h';

function help(commands: [string, CliCommand][]): string {
  const rows = commands.map(([name, { usage, summary }]) => [`partyline ${name} ${usage}`, summary]);
  const details = commands.length === 1 ? commands[0]?.[1].details : undefined;
  const flags = 'Every setting is a flag, such as --data DIR, --host ADDRESS, --port-offset N or --config FILE.';
  return `Usage:\n${formatTable(rows)}\n\n${details ?? flags}`;
}

async function main([name = 'help', ...args]: string[]): Promise<void> {
  if (name === 'help' || asksForHelp(name)) return console.log(help([...COMMANDS]));
  if (name === '--version') return console.log(packageVersion());
  const command = COMMANDS.get(name);
  if (!command) throw new StartupError(`There is no command ${name}. Choose from: ${[...COMMANDS.keys()].join(', ')}.`);
  return args.some(asksForHelp) ? console.log(help([[name, command]])) : command.run(args);
}

await main(process.argv.slice(2)).catch((error) => {
  console.error(error instanceof StartupError ? `partyline: ${error.message}` : error);
  process.exit(1);
});
