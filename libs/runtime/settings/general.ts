// Settings that belong to no single service.

import { parseAddressRange } from '../addresses.ts';
import { type Setting, setting, type Values } from './setting.ts';

const KIB = 1024;

function optionalText(meaning: string, shownDefault: string): Setting<string | undefined> {
  return setting.optional(setting.text('', meaning), shownDefault);
}

function url(schemes: string[], meaning: string, shownDefault: string): Setting<string | undefined> {
  const isUrl = (value: string): boolean => schemes.some((s) => value.startsWith(`${s}://`)) && URL.canParse(value);
  const checked = setting.checked(setting.text('', meaning), `a URL that begins with ${schemes[0]}://`, (value) =>
    value.split(/,\s*(?=\w+:\/\/)/).every(isUrl),
  );
  return setting.optional(checked, shownDefault);
}

function addressRanges(meaning: string): Setting<string[]> {
  return setting.checked(setting.list(meaning), 'a list of addresses or CIDR ranges', (ranges) =>
    ranges.every((range) => parseAddressRange(range)),
  );
}

export const generalSettings = {
  data: setting.text('./data', 'Folder for the embedded database, files, generated secrets and the certificate'),
  host: setting.address('127.0.0.1', 'Address that the edges bind. `0.0.0.0` opens them to the network'),
  publicHost: optionalText('For protocols that tell a client where to connect', 'the address the client dialled'),
  portOffset: setting.integer(0, 'Added to every default port', { min: 0, max: 65_535 }),
  domain: setting.checked(
    setting.text('localhost', 'XMPP and SIP domain. Rooms are at `conference.<domain>`'),
    'a domain name',
    (value) => /^[\p{L}\p{N}]([\p{L}\p{N}.-]*[\p{L}\p{N}])?$/u.test(value),
  ),
  serverName: setting.text('Partyline', 'What clients show as the name of this server'),
  databaseUrl: url(['postgres', 'postgresql'], 'An outside PostgreSQL database', 'embedded PostgreSQL'),
  natsUrl: url(['nats', 'tls'], 'Needed when services run apart. Commas join several', 'in-process bus'),
  natsCredentials: optionalText('A `.creds` file with which to sign in to NATS', 'none'),
  natsAuthority: optionalText("PEM file with the authority that issued NATS's certificate", "the system's authorities"),
  natsCertificate: optionalText('PEM file with a client certificate for NATS', 'none'),
  natsKey: optionalText('PEM file with its private key', 'in `natsCertificate`'),
  blobFolder: optionalText("Where files' bytes are kept. The same for every process", '`blobs` in the data folder'),
  s3Url: url(['https', 'http'], 'An S3 bucket to keep them in instead, with a prefix if wanted', 'none'),
  s3Region: setting.text('us-east-1', "The bucket's region"),
  s3AccessKey: optionalText('Access key id for the bucket', 'none'),
  s3SecretKey: optionalText('Its secret', 'none'),
  adminToken: optionalText('Bearer token of the admin API', 'generated, in the data folder'),
  secret: optionalText('Seals stored secrets. The same for every process', 'generated, in the data folder'),
  tlsCertificate: optionalText(
    'PEM file with the certificate chain. It is read again when it changes',
    'self-signed, in the data folder',
  ),
  tlsKey: optionalText('PEM file with its private key', 'generated, in the data folder'),
  rateLimits: setting.toggle(true, '`off` lifts rate and per-address limits. Size limits stay'),
  guests: setting.toggle(true, 'Whether people without an account may enter'),
  registration: setting.optional(
    setting.choice(['open', 'closed'], 'open', 'Whether clients may create accounts'),
    '`open` on loopback, else `closed`',
  ),
  trustedProxies: addressRanges(
    'Addresses or ranges of balancers, whose connections must begin with a PROXY protocol header',
  ),
  webProxies: addressRanges(
    'Addresses or ranges of web proxies, whose `X-Forwarded-For` and `X-Forwarded-Proto` are believed',
  ),
  healthPort: setting.port(8082, 'Health checks and metrics of a process that does not run `admin`'),
  logLevel: setting.choice(
    ['trace', 'debug', 'info', 'warn', 'error', 'silent'],
    'info',
    'The least severe level logged',
  ),
};

export const limitSettings = {
  frameBytesBeforeLogin: setting.integer(16 * KIB, 'Largest frame or stanza before login', { min: 512 }),
  frameBytes: setting.integer(256 * KIB, 'Largest frame or stanza after login', { min: 512, max: 512 * KIB }),
  depth: setting.integer(32, 'Deepest nesting of XML or a search tree'),
  textBytes: setting.integer(65_535, 'Longest message text', { max: 128 * KIB }),
  linesPerMessage: setting.integer(
    100,
    'Where each line is a frame, the lines of a message beyond this many are joined into few frames',
    { max: 1000 },
  ),
  loginSeconds: setting.number(30, 'Time to log in', { min: 0.1, max: 86_400 }),
  slowLoginSeconds: setting.number(600, 'The same while a person types a name or reads', { min: 0.1, max: 86_400 }),
  commandsPerSecond: setting.integer(20, 'Commands per connection. The excess is slowed, not dropped'),
  commandBurst: setting.integer(200, 'Commands that a connection may send at once'),
  bytesPerSecond: setting.integer(
    512 * KIB,
    'Large frames from one address, with bursts of eight times as much. The excess is slowed, not dropped',
  ),
  connections: setting.integer(100_000, 'Connections to one process. The limit on open files can lower it'),
  connectionsPerAddress: setting.integer(256, 'Connections from one address to one process'),
  guestLoginsPerMinute: setting.integer(600, 'Guests who may sign in from one address to one process'),
  failedLoginsPerMinute: setting.integer(10, 'Failed logins per address and name, or wrong passwords for one room'),
  failedLoginsPerAddress: setting.integer(50, 'The same per minute from one address, over all names or all rooms'),
  registrationsPerHour: setting.integer(256, 'Attempts to create an account, from one address to one process'),
  backlogBytes: setting.integer(1024 * KIB, 'How far a reader may fall behind before it is disconnected'),
  waitingMessages: setting.integer(10_000, 'Undelivered direct messages per user'),
  waitingPerSender: setting.integer(2500, 'How many of those may be from one sender'),
  waitingFromGuests: setting.integer(5000, 'How many of those may be from guests. As many again may be without text'),
  roomsPerSession: setting.integer(500, 'Rooms that one session may be in'),
  roomHistoryDays: setting.integer(90, 'How long room history is kept'),
  directMessageDays: setting.optional(setting.integer(1, 'How long direct messages are kept'), 'for ever'),
  accountMibPerDay: setting.number(
    256,
    'What one account may add in a day to direct messages, and again to contacts and profiles. Rooms take four times as much',
    { min: 0.01 },
  ),
  guestMibPerDay: setting.number(16, 'The same for all guests from one address together', { min: 0.01 }),
};

export type GeneralSettings = Values<typeof generalSettings> & { readonly limits: Values<typeof limitSettings> };
