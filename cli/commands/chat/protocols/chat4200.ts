import { utf8 } from '@partyline/edge-kit';
import { nameKey, SERVER_NAME } from '@partyline/model';
import { StartupError } from '@partyline/runtime';
import { Control, formsIn } from '../../../../services/edge/chat4200/codec.ts';
import { settings } from '../../../../services/edge/chat4200/settings.ts';
import { listCommand, type Protocol, privCommand } from '../protocol.ts';
import { Stream } from '../stream.ts';

export const chat4200: Protocol = {
  defaultPort: settings.port.fallback,
  async connect(options, terminal) {
    const form = formsIn(utf8)[options.binary ? 'binary' : 'text'];
    const frame = (control: number, id: number, payload: string): Buffer =>
      form.encode({ control, items: [{ id, payload }] });
    const names = new Map<number, string>();
    let ownId: number | undefined;

    const stream = await Stream.open(options, form.decoder(), terminal, ({ control, items }) => {
      for (const { id, payload } of items) {
        const from = names.get(id) ?? `user ${id}`;
        const isNews = ownId !== undefined && id !== ownId && payload !== SERVER_NAME;
        if (control === Control.broadcast) terminal.said(from, payload);
        if (control === Control.direct && from === SERVER_NAME) terminal.problem(payload);
        else if (control === Control.direct) terminal.told(from, payload);
        if (control === Control.users && isNews && !names.has(id)) terminal.note(`${payload} has come`);
        if (control === Control.leave && isNews) terminal.note(`${payload} has left`);
        if (control === Control.users) names.set(id, payload);
        if (control === Control.leave) names.delete(id);
      }
      if (ownId !== undefined) return;
      ownId = items[0]?.id;
      terminal.note(`You are ${items[0]?.payload}`);
    });
    const { whenClosed } = stream;
    stream.whenClosed = 'The server refused the name.';
    await stream.ask(frame(Control.join, 0, options.name), () => true);
    stream.whenClosed = whenClosed;

    const send = (control: number, id: number, text: string): Promise<void> =>
      stream.send(Buffer.concat(form.payloads(text).map((payload) => frame(control, id, payload))));
    const tell = (name: string, text: string): Promise<void> => {
      const [id] = [...names].find(([, known]) => nameKey(known.replaceAll(' ', '_')) === nameKey(name)) ?? [];
      if (id === undefined) throw new StartupError(`Nobody here is called ${name}. Write _ for a space in a name`);
      return send(Control.direct, id, text);
    };
    return {
      say: (text) => send(Control.broadcast, 0, text),
      commands: { list: listCommand(() => terminal.people(names.values())), priv: privCommand(tell) },
      leave: () => stream.end(frame(Control.leave, 0, options.name)),
    };
  },
};
