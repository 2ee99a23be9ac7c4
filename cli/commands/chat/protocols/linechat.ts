import { firstWord } from '@partyline/edge-kit';
import { StartupError } from '@partyline/runtime';
import { settings } from '../../../../services/edge/linechat/settings.ts';
import { listCommand, type Protocol, privCommand, renameCommand } from '../protocol.ts';
import { lineDecoder, Stream } from '../stream.ts';

const isAnswer = (line: string): boolean => line === 'OK' || line.startsWith('ERROR');

export const linechat: Protocol = {
  defaultPort: settings.port.fallback,
  async connect(options, terminal) {
    const stream = await Stream.open(options, lineDecoder(), terminal, (line) => {
      const [keyword, rest] = firstWord(line.trim());
      const [, from, text = rest] = /^(\S+): (.*)$/s.exec(rest) ?? [];
      if (keyword === 'PUB_MSG') terminal.said(from, text);
      else if (keyword === 'PRIV_FROM') terminal.told(...firstWord(rest));
      else if (keyword === 'USERS') terminal.people(rest.split(' '));
      else if (keyword === 'ERROR') terminal.problem(rest);
      else if (keyword !== 'OK') terminal.note(line);
    });
    const logIn = async (name: string): Promise<boolean> => {
      const accepted = (await stream.ask(`LOGIN ${name}\r\n`, isAnswer)) === 'OK';
      if (accepted) terminal.note(`You are ${name}`);
      return accepted;
    };
    if (!(await logIn(options.name))) throw new StartupError('Not logged in. Choose another name with -l.');
    return {
      say: (text) => stream.send(`PUB ${text}\r\n`),
      commands: {
        list: listCommand(() => stream.send('LIST\r\n')),
        rename: renameCommand(logIn),
        priv: privCommand((name, text) => stream.ask(`PRIV ${name} ${text}\r\n`, isAnswer)),
      },
      leave: () => stream.end(),
    };
  },
};
