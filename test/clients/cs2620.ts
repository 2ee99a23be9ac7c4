import { createHash } from 'node:crypto';
import { PASSWORD, Wire } from '@partyline/testkit';
import type { Heard, TestProtocol } from './client.ts';

export const digestOf = (password: string): string => createHash('sha256').update(password).digest('hex');

/** Returns a request whose fields are all strings. */
export function stringRequest(op: number, ...texts: string[]): Buffer {
  const fields = texts.map((text) => Buffer.from(text));
  return Buffer.concat([
    Buffer.of(1, op),
    ...fields.flatMap((field) => [Buffer.of(field.length >> 8, field.length), field]),
  ]);
}

export const sizeOfReply = (unread: Buffer): number | undefined =>
  unread.length < 4 ? undefined : 4 + unread.readUInt16BE(2);

export const cs2620: TestProtocol = {
  name: 'cs2620',
  echoes: false,
  async connect(deployment, name, replica) {
    await deployment.createAccount(name);
    const wire = await Wire.connect(deployment.port('cs2620', replica));
    wire.write(stringRequest(1, name, digestOf(PASSWORD)));
    const answer = await wire.frame(sizeOfReply);
    if (answer[4] !== 1) throw new Error(answer.toString());

    const heard: Heard[] = [];
    wire.onFrames(sizeOfReply, (frame) => {
      if (frame[1] !== 0) return;
      const { event, data } = JSON.parse(frame.toString('utf8', 4));
      if (event === 'NEW_MESSAGE') heard.push({ kind: 'direct', from: data.sender, text: data.content });
    });
    return { name, heard, tell: (to, text) => wire.write(stringRequest(5, to, text)), close: () => wire.close() };
  },
};
