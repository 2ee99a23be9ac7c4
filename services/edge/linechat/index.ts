import { type Connection, type Decoder, defineEdge, encodeOnce, noSecrets, textEncoding } from '@partyline/edge-kit';
import { Codec, type Request } from './codec.ts';
import { type Linechat, LinechatSession } from './session.ts';
import { settings } from './settings.ts';

const SILENCE_MS = 100;
const LINE_END = Buffer.from('\n');

/** COMPAT: both known clients leave their lines unterminated, so a short silence has to end one. */
function endingLinesOnSilence(decoder: Decoder<Request>, connection: Connection): Decoder<Request> {
  let silence: NodeJS.Timeout | undefined;
  return {
    next: (maxBytes) => decoder.next(maxBytes),
    get unread() {
      return decoder.unread;
    },
    push(chunk) {
      decoder.push(chunk);
      clearTimeout(silence);
      if (chunk.at(-1) !== LINE_END[0]) silence = setTimeout(() => connection.receive(LINE_END), SILENCE_MS);
    },
  };
}

export const linechatEdge = defineEdge({
  name: 'linechat',
  settings,
  async start(edge) {
    const { encoding, lenient, showSender, tls } = edge.settings;
    const codec = new Codec(textEncoding(encoding), lenient);
    const linechat: Linechat = {
      edge,
      codec,
      encodePublic: encodeOnce(({ message }) =>
        codec.encode({ kind: 'public', from: showSender ? message.from.name : undefined, text: message.text }),
      ),
    };
    await edge.listen('port', { tls, inspect: noSecrets, hint: 'netcat: LOGIN ann, then PUB hello' }, (connection) => {
      const decoder = lenient ? endingLinesOnSilence(codec.decoder(), connection) : codec.decoder();
      return new LinechatSession(linechat, connection, decoder);
    });
  },
});
