import { createHash } from 'node:crypto';
import { StartupError } from '@partyline/runtime';
import { parseAccounts, parseLetters, replyDecoder } from '../../../../services/edge/cs2620/codec/reading.ts';
import { MAX_TEXT_BYTES } from '../../../../services/edge/cs2620/codec/replies.ts';
import { encodeRequest, type Request } from '../../../../services/edge/cs2620/codec/requests.ts';
import { settings } from '../../../../services/edge/cs2620/settings.ts';
import { type Protocol, privCommand } from '../protocol.ts';
import { Stream } from '../stream.ts';

const PAGE_SIZE = 20;

function numberFrom(text: string, max: number): number {
  if (!/^\d+$/.test(text) || Number(text) > max) throw new StartupError(`${text} is not a number up to ${max}`);
  return Number(text);
}

export const cs2620: Protocol = {
  defaultPort: settings.port.fallback,
  async connect(options, terminal) {
    const stream = await Stream.open(options, replyDecoder(), terminal, (reply) => {
      if (reply.kind === 'deleted') terminal.note(`Deleted by the other party: ${reply.ids.join(', ')}`);
      if (reply.kind === 'letter') terminal.told(reply.letter.from, reply.letter.text);
    });
    const request = async (fields: Request): Promise<{ status: string; data: Buffer }> => {
      const reply = await stream.ask(encodeRequest(fields), ({ kind }) => kind === 'response');
      if (reply.kind !== 'response' || !reply.ok) throw new StartupError('status' in reply ? reply.status : 'Refused');
      return reply;
    };
    const confirm = async (fields: Request): Promise<void> => terminal.note((await request(fields)).status);
    const paging = (page = '1') => ({ pageSize: PAGE_SIZE, page: numberFrom(page, 65_535) });

    const { name, register } = options;
    if (!register) {
      await request({ kind: 'checkName', name }).catch(() => {
        throw new StartupError(`There is no account called ${name}. Add --register to create it, or use -l.`);
      });
    }
    const password = options.password ?? (await terminal.ask(`Password of ${name}`, { secret: true }));
    if (password === '') throw new StartupError('A password cannot be empty.');
    const digest = createHash('sha256').update(password).digest('hex');
    await confirm({ kind: register ? 'createAccount' : 'login', name, digest });

    const list = async (pattern = '*', page?: string): Promise<void> => {
      const { total, names } = parseAccounts((await request({ kind: 'listAccounts', pattern, ...paging(page) })).data);
      terminal.note(`${names.length} of ${total} accounts: ${names.join(', ')}`);
    };
    const tell = async (to: string, text: string): Promise<void> => {
      if (Buffer.byteLength(to + text) > MAX_TEXT_BYTES) throw new StartupError('That is too long for one message');
      terminal.note(`Sent as message ${(await request({ kind: 'send', to, text })).data.readUInt32BE()}`);
    };
    const read = async (partner?: string, page?: string): Promise<void> => {
      const { data } = await request({ kind: 'read', partner, ...paging(page) });
      const { letters, remaining } = parseLetters(data, partner);
      for (const { number, from, text } of letters) terminal.letter(number, from, text);
      terminal.note(letters.length === 0 ? 'No messages' : `${remaining} more`);
    };
    const remove = (ids: string): Promise<void> => {
      const numbers = ids.split(/[\s,]+/).map((id) => numberFrom(id, 2 ** 32 - 1));
      if (numbers.length > 255) throw new StartupError('At most 255 messages can be deleted at once');
      return confirm({ kind: 'deleteMessages', ids: numbers });
    };
    const unregister = async (again: string): Promise<void> => {
      if (again !== name) throw new StartupError(`Your account is called ${name}`);
      await confirm({ kind: 'deleteAccount' });
      await terminal.exit();
    };
    return {
      say() {
        throw new StartupError('This protocol has no public chat. Use /priv NAME TEXT');
      },
      commands: {
        list: { takes: '[PATTERN] [PAGE]', does: 'List the accounts', run: list },
        priv: privCommand(tell),
        read: { takes: '[NAME] [PAGE]', does: 'Read unread messages, or all from one person', run: read },
        delete: { takes: 'ID...', does: 'Delete messages, for both parties', run: remove },
        unregister: { takes: 'YOUR-NAME', does: 'Delete your account and leave', run: unregister },
      },
      leave: () => stream.end(encodeRequest({ kind: 'quit' })),
    };
  },
};
