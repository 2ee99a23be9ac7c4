import type { Heard, TestProtocol } from './client.ts';
import { Phone } from './sip-raw.ts';

export const sip: TestProtocol = {
  name: 'sip',
  echoes: false,
  async connect(deployment, name, replica) {
    const tcp = replica % 2 === 1;
    const phone = await Phone.signUp(deployment, name, { replica, tcp });
    let closed = false;
    return {
      name,
      get heard() {
        const messages = phone.unread.filter(({ head }) => head.startsWith('MESSAGE '));
        const withoutRepeats = new Map(messages.map((message) => [message.header('Via'), message.body]));
        return [...withoutRepeats.values()].map((body): Heard => {
          const [, from = '', text = ''] = /^From: <im:(.*?)@.*?\r\n\r\n.*?\r\n\r\n(.*)$/s.exec(body) ?? [];
          return { kind: 'direct', from: decodeURIComponent(from), text };
        });
      },
      async tell(reader, text) {
        const to = encodeURIComponent(reader);
        const envelope = `From: <im:${name}@localhost>\r\nTo: <im:${to}@localhost>\r\n\r\n`;
        const body = `${envelope}Content-Type: text/plain; charset=utf-8\r\n\r\n${text}`;
        const { status, head } = await phone.tell(to, body, 'message/cpim');
        if (status !== 200) throw new Error(head);
      },
      async close() {
        if (!tcp && !closed) await phone.register(0);
        closed = true;
        phone.hangUp();
      },
    };
  },
};
