import type { Heard, TestProtocol } from './client.ts';
import { AimUser, occupantsOf, sayIn, speechIn } from './oscar-raw.ts';

const toHtml = (text: string): string =>
  `<HTML><BODY>${text.replaceAll('&', '&amp;').replaceAll('<', '&lt;').replaceAll('>', '&gt;')}</BODY></HTML>`;
const toText = (html = ''): string =>
  html
    .replaceAll('<br>', '\n')
    .replace(/<[^>]*>/g, '')
    .replaceAll('&lt;', '<')
    .replaceAll('&gt;', '>')
    .replaceAll('&quot;', '"')
    .replaceAll('&amp;', '&');

export const oscar: TestProtocol = {
  name: 'oscar',
  echoes: true,
  async connect(deployment, name, replica) {
    const user = await AimUser.signUp(deployment, name, replica);
    const lobby = await user.enter('lobby');
    await lobby.next(0x0e_0002);
    const heardAs = (kind: Heard['kind'], messages: { from: string; html?: string }[]): Heard[] =>
      messages.map(({ from, html }) => ({ kind, from, text: toText(html) }));
    return {
      name,
      get heard() {
        return [...heardAs('room', lobby.all(0x0e_0006).map(speechIn)), ...heardAs('direct', user.messages)];
      },
      say: (text) => sayIn(lobby, toHtml(text)),
      tell: async (to, text) => void (await user.tell(to, toHtml(text))),
      people: () => occupantsOf(lobby),
      close: () => user.close(),
    };
  },
};
