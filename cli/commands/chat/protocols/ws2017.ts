import { firstWord } from '@partyline/edge-kit';
import { StartupError } from '@partyline/runtime';
import { parseChat } from '../../../../services/edge/ws2017/codec.ts';
import { settings } from '../../../../services/edge/ws2017/settings.ts';
import { listCommand, type Protocol, privCommand, renameCommand } from '../protocol.ts';
import { lineDecoder, Stream } from '../stream.ts';

export const ws2017: Protocol = {
  defaultPort: settings.port.fallback,
  async connect(options, terminal) {
    let name = '';
    /** The protocol has no public messages, so the server shows the public chat as a user with this name. */
    let room: string = settings.room.fallback;

    const show = (fields: string, stream: Stream<string>): void => {
      const { from, to, text } = parseChat(fields) ?? { from: room, to: name, text: fields };
      const [, speaker, words = text] = /^(\S+): (.*)$/s.exec(text) ?? [];
      if (from === room) terminal.said(speaker, words);
      else terminal.told(from, text);
      if (from !== room) void stream.send(`chatr ${from} ${to}\r\n`);
    };

    const stream = await Stream.open(options, lineDecoder(), terminal, (line, stream) => {
      const [keyword, rest] = firstWord(line);
      const [subject, ...words] = rest.split(' ');
      if (keyword === 'cping') void stream.send('cpong\r\n');
      if (keyword === 'chatm') show(rest, stream);
      if (keyword === 'nuser' && rest !== room) terminal.note(`${rest} has come`);
      if (keyword === 'cquit') terminal.note(`${rest} has left`);
      if (keyword === '-ERR') terminal.problem(rest.replace(/^uname suggested (.*)/, 'That name is taken; $1 is free'));
      if (keyword !== '+OK') return;
      if (subject === 'cgetu') terminal.people(words);
      if (subject === 'nuser') terminal.note(`${words[0]} is now ${words[1]}`);
      if (subject === 'chatr') terminal.note(`${words[1]} got your message`);
    });

    const request = async (keyword: string, fields: string): Promise<boolean> => {
      const isAnswer = (line: string): boolean => line.startsWith(`+OK ${keyword}`) || line.startsWith('-ERR');
      return (await stream.ask(`${keyword} ${fields}\r\n`, isAnswer)).startsWith('+OK');
    };
    const rename = async (wanted: string): Promise<void> => {
      if (!(await request('uname', wanted))) return;
      name = wanted;
      terminal.note(`You are ${name}`);
    };
    const tell = (to: string, text: string): Promise<boolean> => request('chatm', `${name} ${to} '${text}'`);
    const setRoom = (correspondent: string): void => {
      room = correspondent;
    };

    await rename(options.name);
    if (name === '') throw new StartupError('Not logged in. Choose another name with -l.');
    return {
      say: (text) => tell(room, text),
      commands: {
        list: listCommand(() => stream.send('cgetu\r\n')),
        rename: renameCommand(rename),
        priv: privCommand(tell),
        room: { takes: 'NAME', does: `Send plain lines to this correspondent in place of ${room}`, run: setRoom },
      },
      leave: () => stream.end('cquit\r\n'),
    };
  },
};
