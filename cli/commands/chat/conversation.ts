// The input loop. Each line that the user types is either said in the chat or run as a command.

import { firstWord } from '@partyline/edge-kit';
import { formatTable, StartupError } from '@partyline/runtime';
import type { Chat, Command } from './protocol.ts';
import type { Terminal } from './terminal.ts';

/** Splits a line into the command's arguments. Returns undefined if there are too few or too many. */
function argumentsFor({ takes }: Command, line: string): string[] | undefined {
  const args: string[] = [];
  let rest = line.trim();
  for (const parameter of takes.split(' ').filter(Boolean)) {
    if (rest === '') return parameter.startsWith('[') ? args : undefined;
    const [word, after] = parameter.endsWith('...') ? [rest, ''] : firstWord(rest);
    args.push(word);
    rest = after.trimStart();
  }
  return rest === '' ? args : undefined;
}

function help({ commands }: Chat): string {
  const rows = Object.entries(commands).map(([name, { takes, does }]) => [`/${name} ${takes}`, does]);
  return formatTable([...rows, ['//TEXT', 'Say something that begins with /'], ['/quit', 'Leave. So does Ctrl-D']]);
}

async function runLine(chat: Chat, line: string, terminal: Terminal): Promise<unknown> {
  const [word, rest] = firstWord(line);
  if (!line.startsWith('/') || word === '/me') return chat.say(line);
  if (line.startsWith('//')) return chat.say(line.slice(1));
  if (word === '/help') return terminal.note(help(chat));
  const command = Object.hasOwn(chat.commands, word.slice(1)) ? chat.commands[word.slice(1)] : undefined;
  if (!command) throw new StartupError(`This protocol has no ${word}. Try /help`);
  const args = argumentsFor(command, rest);
  if (!args) throw new StartupError(`Usage: ${word} ${command.takes}`);
  return command.run(...args);
}

/** Acts on each line of input in turn, and leaves the chat at `/quit` or at the end of the input. */
export async function converse(chat: Chat, terminal: Terminal): Promise<void> {
  if (terminal.interactive) terminal.note('Type /help for the commands');
  for (let line = await terminal.read(); line !== undefined && line.trim() !== '/quit'; line = await terminal.read()) {
    if (line.trim() === '') continue;
    await runLine(chat, line, terminal).catch((error) => {
      if (!(error instanceof StartupError)) throw error;
      terminal.problem(error.message);
    });
  }
  await chat.leave();
}
