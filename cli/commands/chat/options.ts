import { userInfo } from 'node:os';
import { parseArgs } from 'node:util';
import { errorText, offsetPort, StartupError } from '@partyline/runtime';
import { NAME_SERVER_PORT } from '../../../services/edge/pdu/settings.ts';
import type { Options, Protocol } from './protocol.ts';
import { protocols } from './protocols/index.ts';

const NAMES = [...protocols.keys()].join(', ');

export const DETAILS = `  --protocol NAME     ${NAMES}. Default: linechat
  -s, --server HOST   Default: localhost
  -p, --port N        Default: the protocol's, plus --port-offset N
  -l, --login NAME    Default: your name on this system
  -i, --ignore        Hide other people's messages
  --tls               For a port that speaks TLS
  --name-server       pdu: -s and -p are those of a name server, whose list you pick from
  --binary            chat4200: speak the binary form
  --register          cs2620: create the account. The password is asked for, or taken from CHAT_PASSWORD
  --bind ADDRESS      gonzo: your own address. Default: 127.0.0.2 for a server on loopback
  --secret-port N     gonzo: the TCP port. Default: the port after -p

Type /help for the protocol's commands.`;

const FLAGS = {
  protocol: { type: 'string', default: 'linechat' },
  server: { type: 'string', short: 's', default: 'localhost' },
  port: { type: 'string', short: 'p' },
  'port-offset': { type: 'string' },
  login: { type: 'string', short: 'l' },
  ignore: { type: 'boolean', short: 'i', default: false },
  tls: { type: 'boolean', default: false },
  'name-server': { type: 'boolean' },
  binary: { type: 'boolean' },
  register: { type: 'boolean' },
  bind: { type: 'string' },
  'secret-port': { type: 'string' },
} as const;

/** The flags that apply to one protocol only, each with that protocol's name. */
const PROTOCOL_FLAGS = {
  'name-server': 'pdu',
  binary: 'chat4200',
  register: 'cs2620',
  bind: 'gonzo',
  'secret-port': 'gonzo',
};

function portFrom(flag: string, text: string | undefined, fallback: number): number {
  if (text !== undefined && (!/^\d+$/.test(text) || Number(text) > 65_535)) {
    throw new StartupError(`${flag} must be a number up to 65535, not ${JSON.stringify(text)}.`);
  }
  return text === undefined ? fallback : Number(text);
}

function flagsIn(args: string[]): ReturnType<typeof parseArgs<{ options: typeof FLAGS }>>['values'] {
  try {
    return parseArgs({ args, options: FLAGS }).values;
  } catch (error) {
    throw new StartupError(`${errorText(error).split(/\.\s/)[0]}. See partyline chat --help.`);
  }
}

export function parseOptions(args: string[], environment: NodeJS.ProcessEnv): { protocol: Protocol; options: Options } {
  const flags = flagsIn(args);
  const protocol = protocols.get(flags.protocol);
  if (!protocol) throw new StartupError(`The client does not speak ${flags.protocol}. Choose from: ${NAMES}.`);
  for (const [flag, owner] of Object.entries(PROTOCOL_FLAGS)) {
    if (flag in flags && owner !== flags.protocol) throw new StartupError(`--${flag} goes with --protocol ${owner}.`);
  }
  if (flags.tls && ['minichat', 'gonzo'].includes(flags.protocol))
    throw new StartupError(`${flags.protocol} has no TLS.`);
  const name = flags.login ?? userInfo().username;
  if (!/^[^\r\n]+$/.test(name) || Buffer.byteLength(name) > 255)
    throw new StartupError('-l takes a name of 1 to 255 bytes.');

  const offset = portFrom('--port-offset', flags['port-offset'] ?? environment.PARTYLINE_PORT_OFFSET, 0);
  const { server: host, ignore, tls, 'name-server': nameServer, binary, register, bind } = flags;
  const defaultPort = offsetPort(nameServer ? NAME_SERVER_PORT : protocol.defaultPort, offset);
  const port = portFrom('The port', flags.port, defaultPort);
  const secretPort = portFrom('--secret-port', flags['secret-port'], offsetPort(port, 1));
  const password = environment.CHAT_PASSWORD;
  return {
    protocol,
    options: { host, port, name, ignore, tls, nameServer, binary, register, password, bind, secretPort },
  };
}
