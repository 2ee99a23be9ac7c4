import { StartupError } from '@partyline/runtime';
import { requestFor } from './admin/arguments.ts';
import { AdminClient } from './admin/client.ts';
import { printAnswer } from './admin/output.ts';
import { overview, routesIn, usageOf } from './admin/routes.ts';
import type { CliCommand } from './command.ts';
import { splitAtDashes } from './command.ts';

const DETAILS = `Each route of the admin API is a command. They are read from the running server:

  partyline admin                      lists them
  partyline admin rooms                lists those of one subject, with their flags
  partyline admin accounts create ann -     a value of - is read from standard input
  partyline admin sessions list --json      JSON instead of a table

It finds the server and the token as serve does, so give it the same --data, --port-offset or --config.
For a server elsewhere, give --url and set PARTYLINE_ADMIN_TOKEN.`;

export const admin: CliCommand = {
  details: DETAILS,
  async run(args) {
    const [flags, literal] = splitAtDashes(args);
    const json = flags.includes('--json');
    const { client, rest } = await AdminClient.fromArguments(flags.filter((arg) => arg !== '--json'));
    const [subject, verb, ...values] = [...rest, ...literal];
    const all = routesIn(await client.description());
    if (subject === undefined) return console.log(overview(all));

    const routes = all.filter((route) => route.subject === subject);
    const choices = (names: string[]): string => `Choose from: ${[...new Set(names)].join(', ')}.`;
    if (routes.length === 0) {
      throw new StartupError(`There is no subject ${subject}. ${choices(all.map((route) => route.subject))}`);
    }
    if (verb === undefined) return console.log(routes.map(usageOf).join('\n\n'));
    const route = routes.find((candidate) => candidate.verb === verb);
    if (!route)
      throw new StartupError(`There is no command ${subject} ${verb}. ${choices(routes.map(({ verb }) => verb))}`);

    // A reader such as `head` closes the pipe when it has seen enough, which is not a failure.
    process.stdout.on('error', () => process.exit(0));
    await printAnswer(client, await requestFor(route, values), json);
  },
};
